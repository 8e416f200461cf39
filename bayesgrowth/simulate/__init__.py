"""Operating models: tag data from a known truth, in plain NumPy."""
