"""The estimators in which each animal keeps its own growth parameters for life."""
