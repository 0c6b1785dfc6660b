"""States: distributions over the unit cube that are learned from an integrand."""
