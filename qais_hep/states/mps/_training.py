"""How chains are fitted to a scene: quickly between lessons, and with care at the end."""

import math

import numpy as np

from ._chain import Chain
from ._fit import BLOCK, Fit, Recipe, padded
from ._layout import global_labels, local_labels, order_axes
from ._scene import Scene, Seeds, dot
from ._scout import FEW_AXES

T = dict(em=5, em2=12, steps=22, ksteps=6, chi32=150000, kthin=8000, batch=3072, sub=3000, ksub=1500, spow=0.6, sepblur=2.0, sepsteps=8, var=6, both=0.5)
PLAIN = 0.1  # a variance so low that a chain would add more noise than it removes
_DOUBT = 0.3  # pseudo-counts, in effective points
_LOST = 50  # the weight from which a point counts as passed over
_BATCH = 4096
_TYPICAL_POINTS = 16_000  # the scene for which the step counts are given; they follow its size


def _blur(effective: float, bond_dimension: int, factor: float) -> int:
    """Passes of the smoothing filter: the usual bandwidth, which narrows as the fifth root of the points per state."""
    return math.ceil(factor * 3.5 * (100 * bond_dimension / effective) ** 0.4)


def started(seeds: Seeds, chi: int, styles: tuple[bool, ...], steps: int, blur: float, rng: np.random.Generator) -> Fit:
    """The likeliest fit by expectation-maximisation, from clusters of whole points (True) or of neighbouring axes."""
    x, mass, effective, knots = seeds
    order, fits = order_axes(x, mass, knots), []
    recipe = Recipe(steps, len(x), False, False, _blur(effective, chi, blur), _DOUBT / effective)
    for whole in styles:
        fits.append(fit := Fit(order, knots, chi))
        fit.locate(x)
        # Ranks tell narrow peaks apart, and standard scores give the tails clusters of their own.
        features, centred = fit.ranks(), (x - np.einsum("p,pi->i", mass, x))[:, order].T
        features[:, : len(x)] += 0.6 * centred / np.sqrt(np.einsum("p,ip,ip->i", mass, centred, centred) + 1e-30)[:, None]
        labels = (global_labels if whole else local_labels)(features, padded(mass), max(chi - 1, 1), rng)
        fit.seed(mass, labels, recipe._replace(blur=recipe.blur + 6))
        fit.improve(mass, recipe)
    return max(fits, key=lambda fit: dot(np.log(fit.chain().density(x) + 1e-300), mass)) if len(fits) > 1 else fit


def _covering(
    scene: Scene, most: float, chi: int, styles: tuple[bool, ...], steps: int, blur: float, rng: np.random.Generator
) -> Fit:
    """As `started`, and then again with more mass on any part of the scene that the fit passed over."""
    fit, emphasised = started(scene.seeds(most, rng), chi, styles, steps, blur, rng), scene
    for _ in range(2):
        weight = scene.weights(fit.chain())
        lost = scene.mass * (weight > _LOST)
        if np.count_nonzero(lost) < 3 or 2 * dot(lost, weight) < dot(scene.mass, weight):
            break
        emphasised = scene.with_mass(0.85 * emphasised.mass + 0.15 / lost.sum() * lost)
        fit = started(emphasised.seeds(most, rng), chi, styles, steps, blur, rng)
    return fit


def _separable(scene: Scene, most: float, steps: int, rng: np.random.Generator, beta: float = 1) -> Chain:
    """The chain of bond dimension 1. With many axes it may run ahead of a scene that is the target to a power beta."""
    seeds, ndim = scene.seeds(most, rng), scene.x.shape[1]
    fit = Fit(np.arange(ndim), seeds.knots, 1)
    blur, doubt = _blur(scene.effective, 1, T["sepblur"]), _DOUBT / scene.effective
    if ndim > FEW_AXES:
        used = scene if len(scene.x) <= 4 * _BATCH else scene.part(np.argsort(-scene.mass)[: max(4 * _BATCH, 100 * ndim)])
        fit.locate(used.x)
        fit.regress(used.mass, used.height, Recipe(2 * steps, 0, False, False, 2 * blur + ndim // 2, doubt), 1 / beta)
        regressed = scene.rated(fit.chain())
        if beta < 1:
            return regressed
    elif dot(scene.mass, scene.height) * scene.volume.sum() > 2 * dot(scene.height, scene.volume):
        # Only a target that is far from flat is worth the noise of counting points.
        fit.locate(seeds.x)
        labels = np.zeros((ndim, len(padded(seeds.mass))), np.int32)
        fit.seed(seeds.mass, labels, Recipe(0, 0, False, False, 2 * blur, doubt))
    fit.locate(scene.x)
    fit.improve(scene.mass, Recipe(steps, 4 * _BATCH // BLOCK, True, False, blur, doubt, 0.3, 0.8, 0.3), scene.volume)
    chain = scene.rated(fit.chain())
    return regressed if ndim > FEW_AXES and regressed.variance < 1.5 * chain.variance else chain


def _correlated(scene: Scene, rng: np.random.Generator) -> bool:
    """Whether a chain predicts held-out points better than a separable state does. With few axes, it always may."""
    if scene.x.shape[1] <= FEW_AXES:
        return True
    shuffle = rng.permutation(len(scene.x))
    held, rest = shuffle[: len(shuffle) // 3], shuffle[len(shuffle) // 3 :]
    if not (scene.mass[held].any() and scene.mass[rest].any()):
        return False
    test, scene = scene.part(held).seeds(T["ksub"], rng), scene.part(rest)
    chain = started(scene.seeds(T["ksub"], rng), 8, (False, True), T["em"], 2, rng).chain()
    plain = _separable(scene, T["ksub"], 4, rng)
    return dot(np.log(chain.density(test.x) + 1e-300) - np.log(plain.density(test.x) + 1e-300), test.mass) > 0.02


def _bond_dimension(scene: Scene, effort: float, rng: np.random.Generator) -> int:
    """As many hidden states as the points can determine."""
    ndim = scene.x.shape[1]
    if ndim == 1 or scene.effective < min(12 * ndim, 2 * ndim**2) or not _correlated(scene, rng):
        return 1
    return 8 if scene.effective < max(300, 40 * ndim) else 16 if scene.effective * effort**2 < T["chi32"] else 32


def _flattery(scene: Scene, bond_dimension: int) -> float:
    """About how much lower a chain's variance is on the points it was fitted to than on new ones."""
    return min(1 + 10 * bond_dimension * int(scene.x.shape[1]) / scene.effective, 2) ** 2


def sketch(
    target: Scene, beta: float, bond_dimension: int | None, whole: bool, try_plain: bool, rng: np.random.Generator
) -> Chain:
    """A rough chain to draw the next lesson from, fitted to the power `beta` of the target."""
    target = target.thinned(beta, max(T['kthin'], 150 * target.x.shape[1]), rng)
    scene = target.power(beta)
    chi = bond_dimension or min(_bond_dimension(scene, 1, rng), 16)
    if chi == 1 or try_plain:
        plain = _separable(scene, T["ksub"], 4, rng, beta)
        if chi == 1 or (beta == 1 and plain.variance < PLAIN):
            return plain
    scene = target.tempered(beta) if beta < 1 else target.with_mass(0.25 * target.mass + 0.75 * target.power(0.8).mass)
    return _covering(scene, T["ksub"], chi, (whole,), T["em"], 1, rng).chain()


def finish(target: Scene, beta: float, bond_dimension: int | None, effort: float, rng: np.random.Generator) -> list[Chain]:
    """Chains that each may suit a lattice best, with that of least variance first."""
    target = target.thinned(beta, 2 * len(target.x), rng)
    n, ndim = target.x.shape
    scene, work = target.power(beta), effort * (n / _TYPICAL_POINTS) ** T["spow"]
    most, chi = T["sub"] * min(work, 2 * effort), bond_dimension or _bond_dimension(scene, effort, rng)
    simple = [_separable(scene, most, T["sepsteps"], rng, beta), target.rated(Chain.uniform(ndim))]
    if beta < 1:
        simple[0] = target.rated(simple[0])
    if simple[1].variance < simple[0].variance * _flattery(scene, 1):
        simple.reverse()
    if chi == 1 or (simple[0].variance < PLAIN / effort**2 and not bond_dimension):
        return simple

    scene = target.tempered(beta)
    # Hidden states that are not seeded in the tails never move there.
    wide = scene.with_mass(0.25 * scene.mass + 0.75 * scene.power(0.4).mass)
    styles = (False, True) if ndim > 3 and work > T["both"] else (False,)
    fit = _covering(wide, most, chi, styles, round(T["em2"] * min(work, 2) ** 0.5), 2, rng)
    gentle = scene.power(0.6).beyond_cuts(fit.chain())
    fit.locate(scene.x)
    batch, steps = min(max(n // 3, 1024), T['batch']), math.ceil(T["steps"] * max(work, 0.5))
    blur, doubt = _blur(scene.effective, chi, 4), _DOUBT / min(scene.effective, batch)
    recipe = Recipe(steps, batch // BLOCK, True, False, blur, doubt, 0.7, 0.8, 0.2)
    fit.improve(gentle.mass, recipe._replace(steps=steps * 4 // 5, blur=blur * 5 // 2), scene.volume)
    soft = target.rated(fit.chain())
    fit.improve(scene.mass, recipe, scene.volume)
    polish = Recipe(T["var"], 4 * batch // BLOCK, True, True, blur, doubt, 0.3, 0.4, 0.2)
    fit.improve(scene.mass, polish, scene.volume)
    sharp = target.rated(fit.chain())
    if bond_dimension or sharp.variance * _flattery(scene, chi) < simple[0].variance:
        return [sharp, soft, *simple]
    return [*simple, sharp, soft]
