"""What a fit of any PyMC model needs: sampling, cross-validation, weights and a file."""
