"""The relay firmware. It runs on MicroPython; the host imports the protocol and layout from here too."""
