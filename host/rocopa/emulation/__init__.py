"""Boards that do not exist: the virtual board, stock MicroPython on an emulated Pico, and their analog pins."""
