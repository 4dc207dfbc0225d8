"""From firmware source to the `.mpy` files that get flashed."""
