"""Follows every local maximum uphill, however low it starts, so that a narrow peak is not lost beside broad ones."""

import math

import numpy as np

from ..._core.arrays import Floats, Integers, address
from ..._core.instructions import kernel

_, lib = kernel(__package__, "scout")

FEW_AXES = 8  # with more, even points are too far apart to meet a narrow peak
RISE = 1.25  # a probe goes on while each lesson lifts it by this factor
_MOST_PROBES = 12
_NEIGHBOURS = 6


def summits(x: Floats, height: Floats) -> Integers:
    """Those of some evenly spread points that are higher than all their near neighbours, the loneliest first."""
    ndim = x.shape[1]
    n, n_tested = (len(x), len(x)) if ndim <= FEW_AXES else (min(len(x), 2048), 256)
    order = np.argsort(-height[:n])
    isolation = np.empty(min(n_tested, int(np.count_nonzero(height[:n]))), np.int64)
    # The radius of a ball that holds a few points.
    near = math.exp((math.lgamma(ndim / 2 + 1) + math.log(2 * _NEIGHBOURS / n)) / ndim) / math.sqrt(math.pi)
    if not lib.scout_isolation(n, ndim, address(x), address(order), len(isolation), near, address(isolation)):
        raise MemoryError
    lonely = np.flatnonzero(isolation >= _NEIGHBOURS)
    return order[lonely[np.argsort(-isolation[lonely], kind="stable")[:_MOST_PROBES]]]


def resolved(x: Floats, values: Floats, height: Floats, lattice: Integers) -> bool:
    """Whether those of the points that make up one lattice, in its order, show all the detail of a smooth integrand.

    A step, a kink or a peak that only one point touches would lift the whole spectrum.
    """
    if x.shape[1] > 3 or height.max() >= 1.5 * height[lattice].max():
        return False
    x, values, height = x[lattice], values[lattice], height[lattice]
    size = np.abs(values).mean(axis=0)
    floor = float((np.median(np.abs(np.fft.rfft(values, axis=0)), axis=0) / (size + 1e-307)).max())
    return floor < 0.1 and bool((height[summits(x, height)] > 10 * floor * height.mean()).all())


def boxes_around(x: Floats, centres: Integers) -> tuple[Floats, Floats]:
    """The corners of a box about each of the points x[centres], which reaches its nearest few neighbours."""
    ndim = x.shape[1]
    reach = np.empty(len(centres))
    if not lib.scout_reach(*x.shape, address(x), len(centres), address(centres), ndim + 2, address(reach)):
        raise MemoryError
    return boxes(x[centres], reach)


def boxes(centres: Floats, reach: Floats) -> tuple[Floats, Floats]:
    """Cubes cut to the unit cube, and never so small that their volume underflows."""
    reach = np.maximum(reach, max(1e-12, 1e-200 ** (1 / centres.shape[1])))[:, None]
    return np.maximum(centres - reach, 0), np.minimum(centres + reach, 1)


def add_boxes(x: Floats, low: Floats, high: Floats, shares: Floats, density: Floats) -> None:
    """Adds, to the density at the points, uniform densities on boxes with these shares."""
    heights = shares / (high - low).prod(axis=1)
    lib.scout_add_boxes(*x.shape, address(x), len(low), *map(address, (low, high, heights, density)))


def deal(u: Floats, low: Floats, high: Floats, shares: Floats) -> tuple[Floats, Floats, Integers]:
    """Splits uniform points (n, 1 + ndim) by their first coordinate among boxes with these shares, and a state.

    Returns the state's uniform points, the points in the boxes, and where each of the n is found in the two together.
    """
    dealt, row = np.empty((len(u), low.shape[1])), np.empty(len(u), np.int64)
    count = lib.scout_deal(*dealt.shape, address(u), len(low), *map(address, (low, high, shares, dealt, row)))
    return dealt[:count], dealt[count:], row


def highest_in(x: Floats, height: Floats, low: Floats, high: Floats) -> Integers:
    """The highest point in each box, or -1."""
    best = np.empty(len(low), np.int64)
    lib.scout_best_in_boxes(*x.shape, address(x), address(height), len(low), *map(address, (low, high, best)))
    return best
