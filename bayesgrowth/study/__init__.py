"""Simulation studies: simulate, fit and score, many times over."""
