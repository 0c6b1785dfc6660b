"""The paper's integrals, all on the unit cube."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

import ltd

from .._core.arrays import Floats

GAUSSIAN_CENTRES = (0.23, 0.74)
RING_RADIUS = 0.35


class Problem(NamedTuple):
    name: str
    ndim: int
    f: Callable[[Floats], Floats]
    exact: float = math.nan


def _squared_distance(x: Floats, centre: float) -> Floats:
    offset = x - centre
    return np.asarray(np.einsum("pi,pi->p", offset, offset))


def two_gaussians() -> Problem:
    root = math.sqrt(200)
    norm = sum(math.pi / 800 * (math.erf(root * c) + math.erf(root * (1 - c))) ** 2 for c in GAUSSIAN_CENTRES)

    def f(x: Floats) -> Floats:
        return np.asarray(sum(np.exp(-200 * _squared_distance(x, centre)) for centre in GAUSSIAN_CENTRES) / norm)

    return Problem("two-gaussians", 2, f, 1.0)


def ring() -> Problem:
    return Problem("ring", 2, lambda x: np.exp(-200 * (np.sqrt(_squared_distance(x, 0.5)) - RING_RADIUS) ** 2))


def three_peaks(ndim: int) -> Problem:
    def f(x: Floats) -> Floats:
        return np.asarray(sum(np.exp(-50 * np.sqrt(_squared_distance(x, centre))) for centre in (0.23, 0.39, 0.74)))

    # The integral over all space; in up to 4 dimensions, less than 1e-4 of it lies outside the cube.
    whole = 3 * 2 * math.pi ** (ndim / 2) * math.gamma(ndim) / math.gamma(ndim / 2) / 50**ndim
    return Problem(f"three-peaks-{ndim}", ndim, f, whole)


def pentagon() -> Problem:
    """The point P11, with the paper's map |l| = z / (1 - z)."""
    point = ltd.POINTS["P11"]
    integrand = ltd.Integrand(point.graph, scale=1)
    return Problem("pentagon", 3, lambda x: np.real(integrand(x)), point.value.real)
