"""Stock MicroPython on an emulated Pico (rp2040py), wired as the relay's boards are."""
