"""The estimators in which animals grow by moults."""
