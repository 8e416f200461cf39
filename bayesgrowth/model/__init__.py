"""The contract of an estimator, what all estimators can be given, and building a PyMC model."""
