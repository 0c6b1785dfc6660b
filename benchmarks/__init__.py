"""Measurements beside other integrators. They are not installed with the package."""
