"""Quadrature, interpolation, reparameterisations, and running graphs. None defines a model."""
