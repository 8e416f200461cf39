"""Measurements that the docs quote. They are not tests, and pass or fail nothing."""
