"""Follows every local maximum uphill, however low it starts, so that a narrow peak is not lost beside broad ones."""

import numpy as np

from ..._core.arrays import Floats, Integers, address
from ._scout_kernel import lib

_MOST_COMPARED = 2048
_MOST_TESTED = 512
RISE = 1.25  # a probe goes on while each lesson lifts it by this factor


def summits(x: Floats, height: Floats, count: int) -> Integers:
    """Up to `count` of some evenly spread points that are higher than all their near neighbours, the loneliest first."""
    x, height = x[:_MOST_COMPARED], height[:_MOST_COMPARED]
    order = np.argsort(-height, kind="stable")
    isolation = np.empty(min(_MOST_TESTED, int(np.count_nonzero(height))), np.int64)
    columns = np.ascontiguousarray(x[order].T, np.float32)
    if not lib.scout_isolation(*x.shape, address(columns), len(isolation), address(isolation)):
        raise MemoryError
    loneliest = np.argsort(-isolation, kind="stable")[:count]
    return order[loneliest[isolation[loneliest] >= 6]]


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


def highest_in(x: Floats, height: Floats, low: Floats, high: Floats) -> Integers:
    """The highest point in each box, or -1."""
    best = np.empty(len(low), np.int64)
    lib.scout_best_in_boxes(*x.shape, address(x), address(height), len(low), *map(address, (low, high, best)))
    return best
