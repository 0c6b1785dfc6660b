"""How chains are fitted to a pool of points: quickly between lessons, and with care at the end."""

import dataclasses
import math
from typing import NamedTuple

import numpy as np

from ..._core.arrays import Floats, Integers
from ._chain import Chain
from ._fit import BLOCK, Fit, Recipe, padded
from ._layout import global_labels, local_labels, order_axes, place_knots
from ._pool import masses, thinned

T = dict(blur=2.0, em=5, em2=15, steps=24, ssteps=0.8, batch=4096, mom=0.7, rate=0.8, last=0.2, doubt=0.3, rblur=2.0, var=6, soft=0.6, chi8=300, chi32=60000, sub=3000, sblur=5.0, both=1, kblur=1.0, sepblur=1.0, sepsteps=8, lost=50, plain=0.1, ksub=1500, kratio=0, spow=0.6)


class Scene(NamedTuple):
    """Points with the height of the function to follow, and the share of the cube that each stands for."""

    x: Floats
    height: Floats
    volume: Floats
    mass: Floats  # height x volume, normalised
    effective: float  # the number of equal masses that would be as good

    @classmethod
    def of(cls, x: Floats, height: Floats, volume: Floats) -> "Scene":
        return cls(x, height, volume, *masses(height, volume, 1))

    def part(self, chosen: Integers) -> "Scene":
        return Scene.of(self.x[chosen], self.height[chosen], self.volume[chosen])

    def weights(self, chain: Chain) -> Floats:
        """height / density at the points, scaled to a mean of 1 under the chain."""
        density = np.maximum(chain.density(self.x), 1e-300)
        weight: Floats = self.mass / (self.volume * density) * np.einsum("p,p", density, self.volume)
        return weight

    def rated(self, chain: Chain) -> Chain:
        """The chain with the variance and the resolution that these points show it to have."""
        weight = self.weights(chain)
        moment = float(np.einsum("p,p", weight, self.mass))
        largest = float(weight.max(where=self.mass > 1e-7, initial=0))
        rating = {"variance": max(moment - 1, 0.0), "resolution": max(12 * moment, largest / 2), "relatives": []}
        return dataclasses.replace(chain, **rating)


class Seeds(NamedTuple):
    """A few points that stand for a scene, and the cells that they call for."""

    x: Floats
    mass: Floats
    effective: float
    knots: Floats

    @classmethod
    def of(cls, scene: Scene, most: float, rng: np.random.Generator, mass: Floats | None = None) -> "Seeds":
        chosen, kept = thinned(scene.mass if mass is None else mass, int(min(3 * scene.effective + 64, most)), rng)
        x = scene.x[chosen]
        return cls(x, kept, min(scene.effective, len(chosen)), place_knots(x, kept))


def _blur(effective: float, bond_dimension: int, factor: float) -> int:
    """Passes of the smoothing filter: the usual bandwidth, which narrows as the fifth root of the points per state."""
    return math.ceil(factor * 3.5 * (100 * bond_dimension / effective) ** 0.4)


def started(seeds: Seeds, chi: int, styles: tuple[bool, ...], steps: int, blur: float, rng: np.random.Generator) -> Fit:
    """A fit by expectation-maximisation, from clusters of whole points (style True) or of neighbouring axes."""
    x, mass, effective, knots = seeds
    order, fits = order_axes(x, mass, knots), []
    recipe = Recipe(steps, len(x), False, False, _blur(effective, chi, blur), T["doubt"] / effective)
    for whole in styles:
        fits.append(fit := Fit(order, knots, chi))
        fit.locate(x)
        labels = (global_labels if whole else local_labels)(fit.ranks(), padded(mass), max(chi - 1, 1), rng)
        fit.seed(mass, labels, recipe._replace(blur=recipe.blur + 6))
        fit.improve(mass, recipe)
    return max(fits, key=lambda fit: np.einsum("p,p", np.log(fit.chain().density(x)), mass)) if len(fits) > 1 else fit


def _covering(scene: Scene, seeds: Seeds, chi: int, styles: tuple[bool, ...], steps: int, blur: float, rng: np.random.Generator) -> Fit:
    """As `started`, and then again with more weight on any part of the scene that the fit passed over."""
    fit, emphasised = started(seeds, chi, styles, steps, blur, rng), scene.mass
    for _ in range(2):
        weight = scene.weights(fit.chain())
        lost = scene.mass * (weight > T["lost"])
        if np.count_nonzero(lost) < 3 or 2 * np.einsum("p,p", lost, weight) < np.einsum("p,p", scene.mass, weight):
            break
        emphasised = 0.85 * emphasised + 0.15 / lost.sum() * lost
        fit = started(Seeds.of(scene, len(seeds.x), rng, emphasised), chi, styles, steps, blur, rng)
    return fit


def separable(scene: Scene, seeds: Seeds, steps: int) -> Chain:
    """The chain of bond dimension 1. Where the target is flat it stays flat, since ratio steps cancel the noise."""
    fit = Fit(np.arange(scene.x.shape[1]), seeds.knots, 1)
    blur, doubt = _blur(scene.effective, 1, T["blur"] * T["sepblur"]), T["doubt"] / scene.effective
    if scene.effective < len(scene.x) / 2 or scene.height.max() > 30 * scene.height.min():
        fit.locate(seeds.x)
        fit.seed(seeds.mass, np.zeros((scene.x.shape[1], len(padded(seeds.mass))), np.int32), Recipe(0, 0, False, False, 2 * blur, doubt))
    fit.locate(scene.x)
    fit.improve(scene.mass, Recipe(steps, 512, True, False, blur, doubt, 0.3, 0.8, 0.3), scene.volume)
    return scene.rated(fit.chain())


def _bond_dimension(scene: Scene, effort: float) -> int:
    """As many hidden states as the points can determine."""
    ndim = scene.x.shape[1]
    if ndim == 1 or scene.effective < min(12 * ndim, 2 * ndim**2):
        return 1
    return 8 if scene.effective < max(T["chi8"], 40 * ndim) else 16 if scene.effective * effort**2 < T["chi32"] else 32


def sketch(scene: Scene, bond_dimension: int | None, whole: bool, try_plain: bool, rng: np.random.Generator) -> Chain:
    """A rough chain, good enough to draw the next lesson from."""
    seeds = Seeds.of(scene, max(T["ksub"], 50 * scene.x.shape[1]), rng)
    chi = bond_dimension or min(_bond_dimension(scene, 1), 16)
    if chi == 1 or try_plain:
        plain = separable(scene.part(rng.permutation(len(scene.x))) if len(scene.x) > 512 * BLOCK else scene, seeds, 4)
        if chi == 1 or plain.variance < T["plain"]:
            return plain
    fit = _covering(scene, seeds, chi, (whole,), T["em"], T["kblur"], rng)
    return fit.chain()


def finish(scene: Scene, bond_dimension: int | None, effort: float, tempered: bool, rng: np.random.Generator) -> list[Chain]:
    """Chains that each may suit a lattice best, with that of least variance first."""
    n, ndim = scene.x.shape
    scene = scene.part(rng.permutation(n))
    seeds = Seeds.of(scene, max(T["sub"] * effort * min(n / 16000, 1) ** 0.5, 50 * ndim), rng)
    plain, chi = separable(scene, seeds, T["sepsteps"]), bond_dimension or _bond_dimension(scene, effort)
    chains = [plain, scene.rated(Chain.uniform(ndim))]
    if chi == 1 or (plain.variance < T["plain"] / effort**2 and not bond_dimension):
        return chains
    work = effort * (n / 16000) ** T["spow"]
    styles = (False, True) if ndim > 3 and work > 0.5 else (False,)
    fit = _covering(scene, seeds, chi, styles, round(T["em2"] * min(work, 2) ** 0.5), T["blur"], rng)
    fit.locate(scene.x)
    batch = min(max(n // 3, 1024), T["batch"])
    steps, doubt = math.ceil(T["steps"] * max(work, 0.5)), T["doubt"] / min(scene.effective, batch)
    recipe = Recipe(steps, batch // BLOCK, True, False, _blur(scene.effective, chi, T["blur"] * T["rblur"]), doubt, T["mom"], T["rate"], T["last"])
    softly = recipe._replace(steps=round(T["ssteps"] * steps), blur=_blur(scene.effective, chi, T["blur"] * T["sblur"]))
    fit.improve(masses(scene.height, scene.volume, T["soft"])[0], softly, scene.volume)
    soft = scene.rated(fit.chain())
    fit.improve(scene.mass, recipe, scene.volume)
    if not tempered:
        polish = Recipe(T["var"], 4 * recipe.blocks_per_step, True, True, recipe.blur, doubt, 0.3, 0.4, 0.2)
        fit.improve(scene.mass, polish, scene.volume)
    sharp = scene.rated(fit.chain())
    # The points that a chain was fitted to flatter it, by about its free parameters over their number.
    flattery = 1 + 10 * chi * ndim / scene.effective
    return [sharp, soft, *chains] if sharp.variance * flattery**2 < plain.variance or bond_dimension else [*chains, sharp, soft]
