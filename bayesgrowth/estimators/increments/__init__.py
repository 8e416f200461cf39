"""The estimators that give the increment a distribution around a mean curve."""
