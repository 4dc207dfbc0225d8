"""The virtual board: the built stages run in Unicorn, behind the firmware's own protocol code."""
