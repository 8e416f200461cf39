"""Growth curves and distributions of growth: tensors in, tensors out."""
