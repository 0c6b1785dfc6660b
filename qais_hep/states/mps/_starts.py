"""First fits: chains from clusters of points, and separable states."""

import math

import numpy as np

from ._chain import Chain
from ._fit import BLOCK, Fit, Recipe, padded
from ._layout import global_labels, local_labels, order_axes
from ._scene import Scene, Seeds, dot
from ._scout import FEW_AXES

DOUBT = 0.3  # pseudo-counts, in effective points
_LOST = 50  # the weight from which a point counts as passed over
_MOST_POINTS = 16_384  # in one step of a separable fit


def blur_for(effective: float, bond_dimension: int, factor: float) -> int:
    """Passes of the smoothing filter: the usual bandwidth, which narrows as the fifth root of the points per state."""
    return math.ceil(factor * 3.5 * math.pow(100 * bond_dimension / effective, 0.4))


def started(seeds: Seeds, chi: int, styles: tuple[bool, ...], steps: int, blur: float, rng: np.random.Generator) -> Fit:
    """The likeliest fit by expectation-maximisation, from clusters of whole points (True) or of neighbouring axes."""
    x, mass, effective, knots = seeds
    order, fits = order_axes(x, mass, knots), []
    recipe = Recipe(steps, len(x), False, False, blur_for(effective, chi, blur), DOUBT / effective)
    centred = (x - np.einsum("p,pi->i", mass, x)).T[order]
    scores = centred / np.sqrt(np.einsum("p,ip,ip->i", mass, centred, centred) + 1e-30)[:, None]
    for whole in styles:
        fits.append(fit := Fit(order, knots, chi))
        fit.locate(x)
        # Ranks tell narrow peaks apart, and standard scores give the tails clusters of their own.
        features = fit.ranks()
        features[:, : len(x)] += 0.6 * scores
        labels = (global_labels if whole else local_labels)(features, padded(mass), max(chi - 1, 1), rng)
        fit.seed(mass, labels, recipe._replace(blur=recipe.blur + 6))
        fit.improve(mass, recipe)
    return max(fits, key=lambda fit: dot(np.log(fit.chain().density(x) + 1e-300), mass)) if len(fits) > 1 else fit


def covering(
    scene: Scene, n_seeds: float, chi: int, styles: tuple[bool, ...], steps: int, blur: float, rng: np.random.Generator
) -> Fit:
    """As `started`, and then again with more mass on any part of the scene that the fit passed over."""
    fit, emphasised = started(scene.seeds(n_seeds, rng), chi, styles, steps, blur, rng), scene
    for _ in range(2):
        weight = scene.weights(fit.chain())
        lost = scene.mass * (weight > _LOST)
        if np.count_nonzero(lost) < 3 or 2 * dot(lost, weight) < dot(scene.mass, weight):
            break
        emphasised = scene.with_mass(0.85 * emphasised.mass + 0.15 * (lost / lost.sum()))
        fit = started(emphasised.seeds(n_seeds, rng), chi, styles, steps, blur, rng)
    return fit


def separable(scene: Scene, n_seeds: float, steps: int, rng: np.random.Generator, beta: float = 1) -> Chain:
    """The chain of bond dimension 1. With many axes it may run ahead of a scene that is the target to a power beta."""
    seeds, ndim = scene.seeds(n_seeds, rng), scene.x.shape[1]
    fit, regressed = Fit(np.arange(ndim), seeds.knots, 1), None
    blur, doubt = blur_for(scene.effective, 1, 2), DOUBT / scene.effective
    if ndim > FEW_AXES:
        most = max(_MOST_POINTS, 100 * ndim)
        used = scene if len(scene.x) <= most else scene.part(np.argsort(-scene.mass)[:most])
        fit.locate(used.x)
        sweeps = (2 if beta == 1 else 6) * steps  # raising a fit to a power raises its errors too
        fit.regress(used.mass, used.height, Recipe(sweeps, 0, False, False, 2 * blur + ndim // 4, doubt), 1 / beta)
        regressed = scene.rated(fit.chain())
        if beta < 1:
            return regressed
    elif dot(scene.mass, scene.height) * scene.volume.sum() > 2 * dot(scene.height, scene.volume):
        # Only a target that is far from flat is worth the noise of counting points.
        fit.locate(seeds.x)
        labels = np.zeros((ndim, len(padded(seeds.mass))), np.int32)
        fit.seed(seeds.mass, labels, Recipe(0, 0, False, False, 2 * blur, doubt))
    fit.locate(scene.x)
    fit.improve(scene.mass, Recipe(steps, _MOST_POINTS // BLOCK, True, False, blur, doubt, 0.3, 0.8, 0.3), scene.volume)
    chain = scene.rated(fit.chain())
    return regressed if regressed and regressed.variance < 1.5 * chain.variance else chain
