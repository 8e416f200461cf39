"""For the estimators in which animals grow by moults."""
