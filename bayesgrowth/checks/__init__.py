"""The checks of a fit. Each has its test and its words in one place."""
