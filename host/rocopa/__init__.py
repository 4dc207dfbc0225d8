"""Host toolchain of the rocopa transformer differential relay."""

__version__ = "0.1.0"
