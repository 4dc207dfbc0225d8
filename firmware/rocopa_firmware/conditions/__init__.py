"""What the relay makes of its measurements before any element judges them. effects.py says what each does."""
