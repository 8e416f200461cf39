"""How latent animals are sampled and integrated. It sets the speed, and defines no model."""
