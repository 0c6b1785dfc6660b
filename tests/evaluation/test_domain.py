"""The map to the bounds, against its NumPy twin."""

import numpy as np
import pytest

from qais_hep.evaluation._domain import Domain

BOUNDS = [(1, 2), (5, -3), (0, np.inf), (-40, np.inf), (-np.inf, 7), (-np.inf, np.inf), (np.inf, 0.5)]
TAIL = 4 / 5  # five axes are infinite


def twin(u, start, end):
    low, high = sorted((start, end))
    if np.isfinite(high - low):
        return low + u * (high - low)
    if np.isfinite(low):
        return low + max(1, abs(low)) * (TAIL * u / (1 - u) - (1 - TAIL) * np.log(1 - u))
    if np.isfinite(high):
        return -twin(1 - u, -high, np.inf)
    return TAIL * (u - 0.5) / (u * (1 - u)) + (1 - TAIL) * np.arctanh(2 * u - 1)


def test_the_map_its_jacobian_and_its_inverse_agree_with_the_formulas():
    domain, u = Domain.of(BOUNDS), np.random.default_rng(1).random((1000, len(BOUNDS)))
    x, jacobian = domain.map(u)
    complex_step = np.transpose([twin(along + 1e-30j, *pair) for along, pair in zip(u.T, BOUNDS, strict=True)])
    assert x == pytest.approx(complex_step.real, rel=1e-12, abs=1e-13)
    assert jacobian == pytest.approx(np.prod(complex_step.imag * 1e30, axis=1), rel=1e-11)
    assert domain.invert(x) == pytest.approx(u, abs=1e-14)


def test_points_at_the_very_faces_stay_finite_and_strictly_inside():
    domain = Domain.of(BOUNDS)
    x, jacobian = domain.map(np.repeat([[1e-300], [1 - 2.0**-53]], len(BOUNDS), axis=1))
    assert np.all((domain.lower < x) & (x < domain.upper))
    assert np.isfinite(jacobian).all()
