"""Quantum Adaptive Importance Sampling, simulated classically."""
