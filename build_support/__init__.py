"""Compiles the C parts of the project. Used at install time only."""
