"""Size-transition matrices from a distribution of growth."""
