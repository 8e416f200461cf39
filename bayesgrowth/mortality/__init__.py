"""Fishing and natural mortality from tag recoveries (Latour et al. 2003)."""
