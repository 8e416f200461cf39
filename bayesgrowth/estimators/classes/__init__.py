"""The estimators whose likelihood is built on size classes."""
