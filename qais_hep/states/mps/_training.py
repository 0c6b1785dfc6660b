"""How chains are fitted to a pool of points: quickly between lessons, and with care at the end."""

import dataclasses
import math
from typing import NamedTuple

import numpy as np

from ..._core.arrays import Floats
from ._chain import Chain
from ._fit import BLOCK, Fit, Recipe, padded
from ._layout import global_labels, local_labels, order_axes, place_knots
from ._pool import masses, thinned

T = dict(blur=2.0, em=5, em2=15, steps=24, ssteps=20, batch=4096, mom=0.7, rate=0.8, last=0.2, doubt=0.3, rblur=2.0, var=6, soft=0.6, chi8=300, chi32=1e9, sub=3000, sblur=5.0, both=1, kblur=1.0, sepblur=1.0, sepsteps=10, sepvar=0)


class Sample(NamedTuple):
    """Points that stand for a distribution."""

    x: Floats
    mass: Floats
    effective: float  # the number of equal masses that would be as good

    def thinned(self, most: float, rng: np.random.Generator) -> "Sample":
        chosen, kept = thinned(self.mass, int(min(3 * self.effective + 64, most)), rng)
        return Sample(self.x[chosen], kept, min(self.effective, len(chosen)))


def _blur(effective: float, bond_dimension: int, factor: float) -> int:
    """Passes of the smoothing filter: the usual bandwidth, which narrows as the fifth root of the points per state."""
    return math.ceil(factor * 3.5 * (100 * bond_dimension / effective) ** 0.4)


def _bond_dimension(sample: Sample) -> int:
    if sample.x.shape[1] == 1:
        return 1
    return 8 if sample.effective < T["chi8"] else 16 if sample.effective < T["chi32"] else 32


def _started(sample: Sample, knots: Floats, order, chi: int, whole: bool, steps: int, blur: float, rng: np.random.Generator) -> Fit:
    """A fit by expectation-maximisation, from clusters of whole points or of neighbouring axes."""
    x, mass, effective = sample
    fit = Fit(order, knots, chi)
    fit.locate(x)
    recipe = Recipe(steps, len(x), False, False, _blur(effective, chi, blur), T["doubt"] / effective)
    if chi == 1:
        fit.seed(mass, np.zeros((x.shape[1], len(padded(mass))), np.int32), recipe)
        return fit
    labels = (global_labels if whole else local_labels)(fit.ranks(), padded(mass), chi - 1, rng)
    fit.seed(mass, labels, recipe._replace(blur=recipe.blur + 6))
    fit.improve(mass, recipe)
    return fit


def sketch(sample: Sample, bond_dimension: int | None, whole: bool, rng: np.random.Generator) -> Chain:
    """A rough chain, good enough to draw the next lesson from."""
    sample = sample.thinned(1500, rng)
    knots = place_knots(sample.x, sample.mass)
    order = order_axes(sample.x, sample.mass, knots)
    return _started(sample, knots, order, bond_dimension or _bond_dimension(sample), whole, T["em"], T["kblur"], rng).chain()


def _rated(chain: Chain, x: Floats, height: Floats, volume: Floats) -> Chain:
    """The chain with its resolution, from the second moment and the largest of the pool's weights under it."""
    mass, density = height * volume, chain.density(x)
    weight = height / density * (np.einsum("p,p", density, volume) / mass.sum())
    moment = np.einsum("p,p", weight, mass) / mass.sum()
    return dataclasses.replace(chain, resolution=float(max(12 * moment, weight.max(where=mass > 1e-7 * mass.sum(), initial=0) / 2)))


def finish(
    x: Floats, height: Floats, volume: Floats, beta: float, bond_dimension: int | None, effort: float, rng: np.random.Generator
) -> Chain:
    """The chain of least variance, with its smoother relatives."""
    shuffle = rng.permutation(len(x))
    x, height, volume = x[shuffle], height[shuffle], volume[shuffle]
    mass, effective = masses(height, volume, beta)
    sample = Sample(x, mass, effective).thinned(T["sub"] * effort, rng)
    knots = place_knots(sample.x, sample.mass)
    order = order_axes(sample.x, sample.mass, knots)
    chi = bond_dimension or _bond_dimension(sample)
    doubt = T["doubt"] / min(effective, T["batch"])
    recipe = Recipe(round(T["steps"] * effort), T["batch"] // BLOCK, True, False, _blur(effective, chi, T["blur"] * T["rblur"]), doubt, T["mom"], T["rate"], T["last"])
    polish = recipe._replace(steps=T["var"] * (beta == 1), blocks_per_step=4 * recipe.blocks_per_step, variance=True, momentum=0.3, rate=0.4, last_rate=0.2)
    chains = []
    if chi > 1:
        fits = [_started(sample, knots, order, chi, whole, T["em2"], T["blur"], rng) for whole in (False, True)[: 1 + (x.shape[1] > 3 and T["both"])]]
        fit = max(fits, key=lambda fit: np.einsum("p,p", np.log(fit.chain().density(sample.x)), sample.mass))
        fit.locate(x)
        soft, _ = masses(height, volume, T["soft"] * beta)
        fit.improve(soft, recipe._replace(steps=round(T["ssteps"] * effort), blur=_blur(effective, chi, T["blur"] * T["sblur"])), volume)
        chains.append(fit.chain())
        fit.improve(mass, recipe, volume)
        fit.improve(mass, polish, volume)
        chains.insert(0, fit.chain())
    fit = _started(sample, knots, np.arange(x.shape[1]), 1, False, 0, T["blur"], rng)
    fit.locate(x)
    blur = _blur(effective, 1, T["blur"] * T["sepblur"])
    fit.improve(mass, recipe._replace(steps=T["sepsteps"], blocks_per_step=polish.blocks_per_step, momentum=0.3, blur=blur), volume)
    fit.improve(mass, polish._replace(blur=blur, steps=T["sepvar"]), volume)
    best, *others = (_rated(chain, x, height, volume) for chain in (*chains, fit.chain(), Chain.uniform(x.shape[1])))
    return dataclasses.replace(best, relatives=others)
