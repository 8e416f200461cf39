"""Growth curves, the variation among animals, and quadrature: tensors in, tensors out."""
