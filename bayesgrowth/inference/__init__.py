"""Sampling, its checks, and the fit and its file."""
