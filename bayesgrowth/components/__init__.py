"""Plain functions that estimators share."""
