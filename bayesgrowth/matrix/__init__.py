"""Size-transition matrices from a law of growth."""
