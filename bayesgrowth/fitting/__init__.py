"""Fitting growth. `run.py` is the whole path, and the other modules are its steps."""
