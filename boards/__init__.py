"""One folder a board: its profile, its sampling driver and its wiring."""
