"""Fits a chain for unweighting, where the largest weights set the cost and the variance says little."""

import numpy as np

from ..._core.arrays import Floats
from ._chain import BOND_DIMENSIONS, Chain
from ._fit import BLOCK, Fit, Recipe
from ._scene import Scene
from ._shear import ShearedChain, moved
from ._starts import started

_FEWEST = 2000  # effective points; fewer do not show the tail of the weights
_MOST_NUMBERS = 2_000_000  # points x axes, at unit effort
_HELD_OUT = 8  # one point in so many
_SEEDS = 8000  # points that place the cells and the first hidden states
_BATCH = 4096
_POWERS = (4, 6, 8, 8, 12, 12, 16, 16, 16, 16)  # each step lowers the mean of this power of the weights
_FLAT = 0.9  # an efficiency that leaves too little to gain
_TAIL = 0.003  # the share of the integral that counts as outliers


def flattened(
    scene: Scene, chain: Chain, bond_dimension: int | None, effort: float, rng: np.random.Generator
) -> list[Chain]:
    """A chain with a lower ceiling on height / density than `chain`, if held-out points confirm one."""
    if isinstance(chain, ShearedChain):
        slanted = scene._replace(x=moved(scene.x, chain.shear))
        flatter = flattened(slanted, chain.upright(), bond_dimension, effort, rng)
        return [ShearedChain.of(found, chain.shear) for found in flatter]
    kept = rng.permutation(len(scene.x))[: int(_MOST_NUMBERS * effort / scene.x.shape[1])]
    x, height, volume = scene.x[kept], scene.height[kept], scene.volume[kept]
    held, rest = slice(len(x) // _HELD_OUT), slice(len(x) // _HELD_OUT, None)
    if not (height[held].any() and height[rest].any()):
        return []
    fitted = Scene.of(x[rest], height[rest], volume[rest])
    best, highest = chain, _efficiency(chain, x[held], height[held], volume[held])
    if fitted.effective < _FEWEST or highest > _FLAT:
        return []
    chi = bond_dimension or (max(BOND_DIMENSIONS) if x.shape[1] > 1 else 1)
    fit = started(fitted.seeds(_SEEDS, rng), chi, (False,), 10, 1.0, rng)
    fit.locate(x[rest])
    # Less smoothing resolves more, until the fit begins to follow the points' noise.
    for blur, steps, momentum, rate in (2, 100, 0.7, 0.7), (0, 300, 0.9, 0.4):
        recipe = Recipe(round(steps * effort), _BATCH // BLOCK, True, False, blur, 0.3 / _BATCH, momentum, rate, 0.1)
        fit.improve(fitted.mass, recipe, volume[rest])
        candidate = _lower_tail(fit, x[rest], height[rest], volume[rest], blur)
        efficiency = _efficiency(candidate, x[held], height[held], volume[held])
        if efficiency > highest:
            best, highest = candidate, efficiency
        if highest > _FLAT or efficiency < highest / 2:
            break
    return [] if best is chain else [scene.rated(best)]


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
