"""What the uncertainty in growth does to a stock: equilibrium, per-recruit results and risk."""
