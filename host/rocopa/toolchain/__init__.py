"""The board profiles, and the way from firmware source to the `.mpy` files that get flashed."""
