"""Fits a chain for unweighting, where the largest weights set the cost and the variance says little."""

import dataclasses

import numpy as np

from ..._core.arrays import Floats
from ._chain import BOND_DIMENSIONS, Chain
from ._fit import BLOCK, Fit, Recipe
from ._layout import order_axes, place_knots
from ._pool import masses
from ._training import Sample, _rated, _started

_FEWEST = 2000  # effective points; fewer do not show the tail of the weights
_MOST_NUMBERS = 2_000_000  # points x axes, at unit effort
_HELD_OUT = 8  # one point in so many
_SEEDS = 8000  # points that place the cells and the first hidden states
_BATCH = 4096
_POWERS = (4, 6, 8, 8, 12, 12, 16, 16, 16, 16)  # each step lowers the mean of this power of the weights
_FLAT = 0.9  # an efficiency that leaves too little to gain
_TAIL = 0.003  # the share of the integral that counts as outliers


def flattened(
    chain: Chain,
    x: Floats,
    height: Floats,
    volume: Floats,
    bond_dimension: int | None,
    effort: float,
    rng: np.random.Generator,
) -> Chain:
    """A chain with a lower ceiling on height / density, if held-out points confirm one; `chain` becomes its relative.

    The points x (n, ndim) have the target's `height` (n,), and each stands for a `volume` (n,) of the cube.
    """
    kept = rng.permutation(len(x))[: int(_MOST_NUMBERS * effort / x.shape[1])]
    x, height, volume = x[kept], height[kept], volume[kept]
    held, rest = slice(len(x) // _HELD_OUT), slice(len(x) // _HELD_OUT, None)
    if not (height[held].any() and height[rest].any()):
        return chain
    mass, effective = masses(height[rest], volume[rest], 1)
    best, highest = chain, _efficiency(chain, x[held], height[held], volume[held])
    if effective < _FEWEST or highest > _FLAT:
        return chain
    seeds = Sample(x[rest], mass, effective).thinned(_SEEDS, rng)
    knots = place_knots(seeds.x, seeds.mass)
    chi = bond_dimension or (max(BOND_DIMENSIONS) if x.shape[1] > 1 else 1)
    fit = _started(seeds, knots, order_axes(seeds.x, seeds.mass, knots), chi, False, 10, 1.0, rng)
    fit.locate(x[rest])
    # Less smoothing resolves more, until the fit begins to follow the points' noise.
    for blur, steps, momentum, rate in (2, 100, 0.7, 0.7), (0, 300, 0.9, 0.4):
        recipe = Recipe(round(steps * effort), _BATCH // BLOCK, True, False, blur, 0.3 / _BATCH, momentum, rate, 0.1)
        fit.improve(mass, recipe, volume[rest])
        candidate = _lower_tail(fit, x[rest], height[rest], volume[rest], blur)
        efficiency = _efficiency(candidate, x[held], height[held], volume[held])
        if efficiency > highest:
            best, highest = candidate, efficiency
        if highest > _FLAT or efficiency < highest / 2:
            break
    if best is chain:
        return chain
    relatives = [dataclasses.replace(chain, relatives=[]), *chain.relatives]
    return dataclasses.replace(_rated(best, x, height, volume), relatives=relatives)


def _lower_tail(fit: Fit, x: Floats, height: Floats, volume: Floats, blur: int) -> Chain:
    """Descends the mean of weight ** power, whose gradient is that of a fit to height x weight ** (power - 1)."""
    for power in _POWERS:
        recipe = Recipe(1, len(x), True, False, blur, 0.05 / _BATCH, 0.0, 0.8 / power, 0.8 / power)
        weight = height / fit.chain().density(x)
        wanted = height * volume * np.minimum(weight / np.quantile(weight[weight > 0], 0.999), 1) ** (power - 1)
        fit.improve(wanted / wanted.sum(), recipe, volume)
    return fit.chain()


def _efficiency(chain: Chain, x: Floats, height: Floats, volume: Floats) -> float:
    """The mean weight, over the ceiling that leaves the share _TAIL of the integral above it."""
    density = chain.density(x)
    order = np.argsort(-height / density)
    integral, probability = np.cumsum((height * volume)[order]), np.cumsum((density * volume)[order])
    return float(1 / np.max((integral / integral[-1] - _TAIL) * probability[-1] / probability))
