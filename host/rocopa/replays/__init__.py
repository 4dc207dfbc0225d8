"""A recording through the relay, and what it did."""
