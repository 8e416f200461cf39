"""For the estimators in which an increment is normal around a curve."""
