"""Quadrature, interpolation, reparameterisations and compiling. None of it defines a model."""
