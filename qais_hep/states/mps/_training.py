"""How chains are fitted to a scene: quickly between lessons, and with care at the end."""

import math

import numpy as np

from ._chain import Chain
from ._fit import BLOCK, Recipe
from ._scene import Scene, dot
from ._scout import FEW_AXES
from ._starts import DOUBT, blur_for, covering, separable, started

PLAIN = 0.1  # a variance so low that a chain would add more noise than it removes
_SKETCH_SEEDS = 1500
_SKETCH_STEPS = 5
_BATCH = 3072
_CORE = 0.15
_TYPICAL_POINTS = 16_000  # the scene for which `finish` gives its counts; they follow its size


def _correlated(scene: Scene, rng: np.random.Generator) -> bool:
    """Whether a chain predicts held-out points better than a separable state does."""
    held, rest = np.split(np.arange(len(scene.x)), [len(scene.x) // 3])
    if not (scene.mass[held].any() and scene.mass[rest].any()):
        return False
    test, scene = scene.part(held).seeds(_SKETCH_SEEDS, rng), scene.part(rest)
    chain = started(scene.seeds(_SKETCH_SEEDS, rng), 8, (False, True), _SKETCH_STEPS, 2, rng).chain()
    plain = separable(scene, _SKETCH_SEEDS, 4, rng)
    return dot(np.log(chain.density(test.x) + 1e-300) - np.log(plain.density(test.x) + 1e-300), test.mass) > 0.02


def _bond_dimension(scene: Scene, effort: float, rng: np.random.Generator) -> int:
    """As many hidden states as the points can determine."""
    ndim = scene.x.shape[1]
    if ndim == 1 or scene.effective < min(12 * ndim, 2 * ndim**2) or (ndim > FEW_AXES and not _correlated(scene, rng)):
        return 1
    return 8 if scene.effective < max(300, 40 * ndim) else 16 if scene.effective * effort**4 < 400_000 else 32


def _flattery(scene: Scene, bond_dimension: int) -> float:
    """About how much lower a chain's variance is on the points it was fitted to than on new ones."""
    return min(1 + 10 * bond_dimension * int(scene.x.shape[1]) / scene.effective, 2) ** 2


def sketch(
    target: Scene, beta: float, bond_dimension: int | None, whole: bool, try_plain: bool, rng: np.random.Generator
) -> Chain:
    """A rough chain to draw the next lesson from, fitted to the power `beta` of the target."""
    target = target.thinned(beta, max(8000, 150 * target.x.shape[1]), rng)
    scene = target.power(beta)
    plain = separable(scene, _SKETCH_SEEDS, 4, rng, beta) if try_plain else None
    if plain and plain.variance < PLAIN:
        return plain
    chi = bond_dimension or min(_bond_dimension(scene, 1, rng), 16)
    if chi == 1:
        return plain or separable(scene, _SKETCH_SEEDS, 4, rng, beta)
    scene = target.tempered(beta) if beta < 1 else target.widened(0.8)
    return covering(scene, _SKETCH_SEEDS, chi, (whole,), _SKETCH_STEPS, 1, rng).chain()


def finish(
    target: Scene, beta: float, bond_dimension: int | None, effort: float, rng: np.random.Generator
) -> list[Chain]:
    """Chains that each may suit a lattice best, with that of least variance first."""
    target = target.thinned(beta, 2 * len(target.x), rng)
    n, ndim = target.x.shape
    scene, work = target.power(beta), effort * (n / _TYPICAL_POINTS) ** 0.6
    n_seeds = 3000 * min(work, 2 * effort)
    plain = separable(scene, n_seeds, 8, rng, beta)
    plain = plain.eased() if scene.cut else plain
    simple = [plain if beta == 1 and not scene.cut else target.rated(plain), target.rated(Chain.uniform(ndim))]
    if simple[1].variance < simple[0].variance * _flattery(scene, 1):
        simple.reverse()
    if simple[0].variance < PLAIN / effort**2 and not bond_dimension:
        return simple
    chi = bond_dimension or _bond_dimension(scene, effort, rng)
    if chi == 1:
        return simple
    sharp, soft = map(target.rated, _sharp_and_soft(target.tempered(beta), chi, n_seeds, work, rng))
    if bond_dimension or sharp.variance * _flattery(scene, chi) < simple[0].variance:
        return [sharp, soft, *simple]
    return [*simple, sharp, soft]


def _sharp_and_soft(scene: Scene, chi: int, n_seeds: float, work: float, rng: np.random.Generator) -> list[Chain]:
    """The chain of least variance, and one fitted to a lower power, under which f/q falls smoothly in the tails."""
    n, ndim = scene.x.shape
    styles = (False, True) if ndim > 3 and work > 0.5 else (False,)
    # Hidden states that are not seeded in the tails, or at the core of a singularity, never move there.
    core = np.minimum(scene.power(1.6).mass, 0.02)
    core *= _CORE / core.sum()
    seeded = scene.with_mass((1 - _CORE) * scene.widened(0.4).mass + core)
    fit = covering(seeded, n_seeds, chi, styles, round(12 * min(work, 2) ** 0.5), 2, rng)
    fit.locate(scene.x)
    batch, steps = min(max(n // 3, 1024), _BATCH), math.ceil(22 * max(work, 0.5))
    blur, doubt = blur_for(scene.effective, chi, 4), DOUBT / min(scene.effective, batch)
    sharply = Recipe(steps, batch // BLOCK, True, False, blur, doubt, 0.7, 0.8, 0.2)
    softly = sharply._replace(steps=steps * 4 // 5, blur=blur * 5 // 2)
    gentle, cut = scene.power(0.6), scene.cut

    if not cut:
        fit.improve((1 - _CORE) * gentle.mass + core, softly, scene.volume)
        soft = fit.chain()
    fit.improve(scene.mass, sharply, scene.volume)
    polish = Recipe(6 if work > 0.6 else 3, 4 * batch // BLOCK, True, True, blur, doubt, 0.3, 0.4, 0.2)
    fit.improve(scene.mass, polish, scene.volume)
    sharp = fit.chain()
    if cut:
        gentle = gentle.beyond_cuts(sharp)
        fit = covering(gentle, n_seeds, chi, (False,), 12, 3, rng)
        fit.locate(scene.x)
        fit.improve(gentle.mass, sharply._replace(steps=3 * steps, momentum=0.8), scene.volume)
        sharp, soft = sharp.eased(), fit.chain()
    return [sharp, soft]
