"""Integration without the engine, so that these tests judge the integrands alone."""

from functools import cache

import numpy as np
import pytest
from scipy.stats import qmc

import ltd

REPLICATES = 16


@cache
def sobol_points(ndim, log2_points):
    return np.vstack([qmc.Sobol(ndim, seed=seed, bits=52).random_base2(log2_points) for seed in range(REPLICATES)])


@pytest.fixture(scope="session")
def estimate():
    """Gives a graph's value and the modulus of its error, from scrambled Sobol points."""

    def estimate(graph, log2_points=12, **options):
        f = ltd.Integrand(graph, **options)
        means = f(sobol_points(f.ndim, log2_points)).reshape(REPLICATES, -1).mean(axis=1)
        return means.mean(), means.std(ddof=1) / np.sqrt(REPLICATES)

    return estimate


@pytest.fixture(scope="session")
def agrees(estimate):
    """Asserts that a graph's integral is `exact` within its error, and that the error is below `rtol`."""

    def agrees(graph, exact, rtol, log2_points=12, **options):
        value, error = estimate(graph, log2_points, **options)
        assert error < rtol * abs(exact)
        assert abs(value - exact) < 5 * error

    return agrees
