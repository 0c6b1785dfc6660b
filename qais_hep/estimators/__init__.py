"""Estimators: the ways from a state to weighted points."""
