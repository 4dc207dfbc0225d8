"""Bench tests with a two-channel signal generator on the analog inputs."""
