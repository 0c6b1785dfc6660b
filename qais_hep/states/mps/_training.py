"""How chains are fitted to a pool of points: quickly between lessons, and with care at the end."""

import math

import numpy as np

from ..._core.arrays import Floats
from ._chain import Chain
from ._fit import BLOCK, Fit, Recipe, padded
from ._layout import global_labels, local_labels, order_axes, place_knots
from ._pool import masses, thinned

T = dict(blur=1.0, em=5, em2=10, steps=30, batch=4096, mom=0.7, rate=0.7, last=0.2, doubt=0.3, rblur=1.0, var=8, glob=0, soft=0.6, chi8=300, chi32=1e9, sub=4000, sblur=2.0)


def _blur(effective: float, bond_dimension: int) -> float:
    """Passes of the smoothing filter: the usual bandwidth, which narrows as the fifth root of the points per state."""
    return T["blur"] * 3.5 * (100 * bond_dimension / effective) ** 0.4


def bond_for(effective: float) -> int:
    return 8 if effective < T["chi8"] else 16 if effective < T["chi32"] else 32


def _started(x: Floats, mass: Floats, effective: float, chi: int, steps: int, rng: np.random.Generator) -> Fit:
    """A fit by expectation-maximisation, from clusters of the points."""
    knots = place_knots(x, mass)
    fit = Fit(order_axes(x, mass, knots) if chi > 1 else np.arange(x.shape[1]), knots, chi)
    fit.locate(x)
    recipe = Recipe(steps, len(x), False, False, math.ceil(_blur(effective, chi)), T["doubt"] / effective)
    if chi == 1:
        labels = np.zeros((x.shape[1], len(padded(mass))), np.int32)
    elif T["glob"]:
        labels = np.tile(global_labels(fit.ranks(), padded(mass), chi - 1, rng), (x.shape[1], 1))
    else:
        labels = local_labels(fit.ranks(), padded(mass), chi - 1, rng)
    fit.seed(mass, labels, recipe._replace(blur=recipe.blur + 6 * (chi > 1)))
    if chi > 1:
        fit.improve(mass, recipe)
    return fit


def sketch(x: Floats, mass: Floats, effective: float, bond_dimension: int | None, rng: np.random.Generator) -> Chain:
    """A rough chain, good enough to draw the next lesson from."""
    chosen, kept = thinned(mass, int(min(3 * effective + 64, 1500)), rng)
    effective = min(effective, len(chosen))
    chi = bond_dimension or (bond_for(effective) if x.shape[1] > 1 else 1)
    return _started(x[chosen], kept, effective, chi, T["em"], rng).chain()


def finish(
    x: Floats, height: Floats, volume: Floats, beta: float, bond_dimension: int | None, effort: float, rng: np.random.Generator
) -> Chain:
    """The chain of least variance, with its smoother relatives."""
    shuffle = rng.permutation(len(x))
    x, height, volume = x[shuffle], height[shuffle], volume[shuffle]
    mass, effective = masses(height, volume, beta)
    chosen, kept = thinned(mass, int(min(3 * effective + 64, T["sub"] * effort)), rng)
    full = bond_dimension or (bond_for(effective) if x.shape[1] > 1 else 1)
    soft, _ = masses(height, volume, T["soft"] * beta)
    chains = []
    for chi in dict.fromkeys((full, 1)):
        fit = _started(x[chosen], kept, min(effective, len(chosen)), chi, T["em2"], rng)
        fit.locate(x)
        blur = _blur(effective, chi) * T["rblur"]
        steps = round(T["steps"] * effort) if chi > 1 else 12
        recipe = Recipe(steps, T["batch"] // BLOCK, True, False, math.ceil(blur), T["doubt"] / min(effective, T["batch"]), T["mom"] if chi > 1 else 0.3, T["rate"], T["last"])
        fit.improve(mass, recipe, volume)
        if T["var"] and beta == 1:
            fit.improve(mass, recipe._replace(steps=T["var"], blocks_per_step=4 * recipe.blocks_per_step, variance=True, momentum=0.3, rate=0.4, last_rate=0.2), volume)
        chains.append(fit.chain())
        fit.improve(soft, recipe._replace(steps=steps * 2 // 3, blur=math.ceil(blur * T["sblur"])), volume)
        chains.append(fit.chain())
    chains[0].relatives = [*chains[1:], Chain.uniform(x.shape[1])]
    return chains[0]
