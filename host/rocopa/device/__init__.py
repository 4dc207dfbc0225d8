"""A relay at the end of a port: the link, its commands, what it stores, and flashing it."""
