"""How chains are fitted to a scene: quickly between lessons, and with care at the end."""

import math

import numpy as np

from ..._core.arrays import Floats
from ._chain import Chain
from ._fit import BLOCK, Fit, Recipe
from ._scene import Scene, dot
from ._scout import FEW_AXES
from ._shear import ShearedChain, moved, regressed
from ._starts import DOUBT, blur_for, covering, separable, started

PLAIN = 0.1  # a variance so low that a chain would add more noise than it removes
_WORST_SLANTED_SKETCH = 0.5  # in variance
_GOOD_UPRIGHT = 0.2  # a variance so low that a shear's seams would cost a lattice more than it gains
_SKETCH_SEEDS = 1500
_SKETCH_STEPS = 5
_SEEDS = 3000
_BATCH = 3072
_CORE = 0.15
_ENOUGH_FOR_32 = 2500  # effective points, where so many hidden states pay at all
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
    if scene.effective < max(300, 40 * ndim):
        return 8
    return 16 if scene.effective * effort**4 < (_ENOUGH_FOR_32 if ndim <= 3 else 400_000) else 32


def _flattery(scene: Scene, bond_dimension: int) -> float:
    """About how much lower a chain's variance is on the points it was fitted to than on new ones."""
    return min(1 + 10 * bond_dimension * int(scene.x.shape[1]) / scene.effective, 2) ** 2


def slanted_sketch(target: Scene, beta: float, rng: np.random.Generator) -> Chain | None:
    """A separable state on sheared axes, if that follows the power `beta` of the target well."""
    target = target.thinned(beta, max(4000, 150 * target.x.shape[1]), rng)
    scene = target.power(beta)
    if (shear := regressed(scene)) is None:
        return None
    target = target._replace(x=moved(target.x, shear))
    chain = separable(target.power(beta), _SKETCH_SEEDS, 4, rng, beta)
    if chain.variance * _flattery(scene, 1) > _WORST_SLANTED_SKETCH:
        return None
    return ShearedChain.of(chain, shear)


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
    simple = _simple(target, beta, rng)
    shear = None if simple[0].variance < PLAIN or bond_dimension else regressed(target.power(beta))
    if shear is None:
        return _bonded(target, simple, beta, bond_dimension, effort, rng)
    slanted = target._replace(x=moved(target.x, shear))
    slanted_simple = _simple(slanted, beta, rng)
    promising = 3 * slanted_simple[0].variance < simple[0].variance
    chains = []
    if not (promising and slanted_simple[0].variance < PLAIN):
        chains = _bonded(target, simple, beta, bond_dimension, effort, rng)
        if not promising or chains[0].variance < _GOOD_UPRIGHT:
            return chains
    others = _bonded(slanted, slanted_simple, beta, bond_dimension, effort, rng)
    if chains and _expected(target, chains[0]) < _expected(target, others[0]):
        return chains
    return [ShearedChain.of(chain, shear) for chain in others]


def _expected(scene: Scene, chain: Chain) -> float:
    return chain.variance * _flattery(scene, chain.bond_dimension)


def _simple(target: Scene, beta: float, rng: np.random.Generator) -> list[Chain]:
    """The separable state and the uniform one, the better first."""
    scene = target.power(beta)
    plain = separable(scene, _SEEDS, 8, rng, beta)
    plain = plain.eased() if scene.cut else plain
    plain = plain if beta == 1 and not scene.cut else target.rated(plain)
    uniform = target.rated(Chain.uniform(plain.ndim))
    return [uniform, plain] if uniform.variance < _expected(scene, plain) else [plain, uniform]


def _bonded(
    target: Scene, simple: list[Chain], beta: float, bond_dimension: int | None, effort: float, rng: np.random.Generator
) -> list[Chain]:
    """The simple states, and chains with bonds if those leave room for them."""
    size = len(target.x) / _TYPICAL_POINTS
    scene, work = target.power(beta), effort * min(size**0.7, size**0.45)
    if simple[0].variance < PLAIN / effort**2 and not bond_dimension:
        return simple
    chi = bond_dimension or _bond_dimension(scene, effort, rng)
    if chi == 1:
        return simple
    # Each hidden state follows one step of a curved cut, and the soft chain is the one that is drawn from there.
    chi_at_cut = 32 if not bond_dimension and scene.effective > _ENOUGH_FOR_32 and scene.x.shape[1] <= 6 else chi
    sharp, soft = map(target.rated, _sharp_and_soft(target.tempered(beta), chi, chi_at_cut, work, rng))
    if bond_dimension or _expected(scene, sharp) < simple[0].variance:
        return [sharp, soft, *simple]
    return [*simple, sharp, soft]


def draft(target: Scene, bond_dimension: int | None, effort: float, rng: np.random.Generator) -> Chain:
    """A better chain than `sketch` gives, for the lessons of an integrand that is hard to follow."""
    scene = target.thinned(1, int(_TYPICAL_POINTS * max(effort, 1)), rng)
    chi = bond_dimension or min(_bond_dimension(scene, 1, rng), 16)
    if chi == 1:
        return separable(scene, _SKETCH_SEEDS, 4, rng)
    fit = _seeded(scene, chi, 0.5, rng)
    return _sharpened(fit, scene, _recipe(scene, chi, 0.7), 3)


def _core(scene: Scene) -> Floats:
    """A small share of mass at the highest points."""
    core: Floats = np.minimum(scene.power(1.6).mass, 0.02)
    core *= _CORE / core.sum()
    return core


def _seeded(scene: Scene, chi: int, work: float, rng: np.random.Generator) -> Fit:
    """A first fit. Hidden states that do not start in the tails, or at the core of a singularity, never move there."""
    styles = (False, True) if scene.x.shape[1] > 3 and work > 0.6 else (False,)
    wide = scene.with_mass((1 - _CORE) * scene.widened(0.4).mass + _core(scene))
    fit = covering(wide, _SEEDS * min(work, work**0.5), chi, styles, round(12 * min(work, 1) ** 0.5), 2, rng)
    fit.locate(scene.x)
    return fit


def _recipe(scene: Scene, chi: int, work: float) -> Recipe:
    batch = min(max(len(scene.x) // 3, 1024), _BATCH)
    blur, doubt = blur_for(scene.effective, chi, 5), DOUBT / min(scene.effective, batch)
    return Recipe(math.ceil(22 * max(work, 0.4)), batch // BLOCK, True, False, blur, doubt, 0.7, 0.8, 0.2)


def _sharpened(fit: Fit, scene: Scene, recipe: Recipe, last_steps: int) -> Chain:
    """Follows the scene itself, and ends with steps that lower the variance."""
    fit.improve(scene.mass, recipe, scene.volume)
    polish = Recipe(last_steps, 4 * recipe.blocks_per_step, True, True, recipe.blur, recipe.doubt, 0.3, 0.4, 0.2)
    fit.improve(scene.mass, polish, scene.volume)
    return fit.chain()


def _sharp_and_soft(scene: Scene, chi: int, chi_at_cut: int, work: float, rng: np.random.Generator) -> list[Chain]:
    """The chain of least variance, and one fitted to a lower power, under which f/q falls smoothly in the tails."""
    fit, recipe, gentle = _seeded(scene, chi, work, rng), _recipe(scene, chi, work), scene.power(0.6)
    last_steps = 6 if work > 0.7 else 3
    if not scene.cut:
        softly = recipe._replace(steps=recipe.steps * 4 // 5, blur=recipe.blur * 5 // 2)
        fit.improve((1 - _CORE) * gentle.mass + _core(scene), softly, scene.volume)
        soft = fit.chain()
        return [_sharpened(fit, scene, recipe, last_steps), soft]

    sharp = _sharpened(fit, scene, recipe, last_steps)
    gentle = scene.beyond_cuts(sharp)
    fit = covering(gentle, _SEEDS * min(work, 1), chi_at_cut, (False,), 12, 3, rng)
    fit.locate(scene.x)
    fit.improve(gentle.mass, recipe._replace(steps=4 * recipe.steps, momentum=0.8, blur=2 * recipe.blur), scene.volume)
    return [sharp.eased(), fit.chain()]
