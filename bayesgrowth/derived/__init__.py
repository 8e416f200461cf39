"""What is worked out from a fit: matrices, mean growth, and comparisons with other fits."""
