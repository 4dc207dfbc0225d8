"""Bit-for-bit checks of the firmware against the reference, and the cost of its machine code."""
