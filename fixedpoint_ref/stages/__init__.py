"""One file for each firmware stage. Signals are shaped (records, frames) or (records, phases, frames)."""
