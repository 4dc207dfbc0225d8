"""Seeded campaigns of simulated events, and what each method made of them."""
