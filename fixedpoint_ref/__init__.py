"""The integer reference: a numpy twin of the firmware stages that shares no arithmetic with them."""
