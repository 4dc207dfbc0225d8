"""Studies over many events: campaigns, fits, sweeps and the paper's tables."""
