"""Small trial lattices that choose how to draw the large ones.

The state of least variance is often not the best for a lattice, which wants f/q smooth and periodic. So each variant of
the state is tried with each fold, and judged by the spectrum of its values along the lattice.
"""

import math
from dataclasses import dataclass, field

import numpy as np

from .._core.arrays import Floats
from .._core.generating_vectors import prime_at_most
from .._core.lattice import NO_FOLD, TENT, Lattice
from .._core.records import record
from .._core.stage import Stage
from .._core.tally import Points, Samples
from ..states._base import Outlook, Proposal
from ..states._lattice_stage import LatticeStage
from ._base import Sampler

P = dict(pilot=3.0, finalists=4, ramp=0.3)
# Each fold, with the most dimensions in which it can pay: a ramp's Jacobian adds variance on every axis.
_FOLDS = ((TENT, math.inf), (NO_FOLD, math.inf), (0.15, 10), (0.5, 6))
_SMALLEST_LATTICE = 61
_LEAST_WORTH_A_PILOT = 2000
_MOST_COMPONENTS = 16
# Bands of the sorted spectrum, white noise's mean logarithm in each, and how much each rise between them adds to the
# power with which the variance falls.
_BANDS = np.array([0, 0.5, 0.8, 0.95, 1])
_WHITE_LEVELS = np.array([-0.671, 0.022, 0.325, 0.591])
_STEEPNESS = np.array([0.5, 1.0, 0.3])


@record("pilot")
@dataclass
class Pilot(Stage):
    """One lattice for each candidate, taken in turns."""

    variants: list[Proposal]
    candidates: list[tuple[int, float]]  # the variant and the fold
    lattice: Lattice
    size: int = field(init=False)
    n_groups: int = field(init=False)
    keeps_samples: bool = field(init=False, default=True)

    def __post_init__(self) -> None:
        self.size, self.n_groups = self.lattice.size, self.lattice.n_shifts
        _check(self.variants, self.candidates, len(self.lattice.vector))
        if len(self.candidates) != self.n_groups:
            raise ValueError("a pilot needs one shift for each candidate")

    def draw(self, start: int, stop: int) -> Points:
        ndim, count = len(self.lattice.vector), self.n_groups
        folded = {fold: self.lattice.points(start, stop, np.full(ndim, fold)) for fold in {c[1] for c in self.candidates}}
        x, weight = np.empty((stop - start, ndim)), np.empty(stop - start)
        for turn, (variant, fold) in enumerate(self.candidates):
            own, (u, jacobian) = slice((turn - start) % count, None, count), folded[fold]
            x[own], density = self.variants[variant].transform(np.ascontiguousarray(u[own]))
            weight[own] = jacobian[own] / density
        return Points(x, weight)


def forecast(terms: Floats, size: float) -> Floats:
    """The logarithm of each candidate's summed relative variance on a lattice of `size` points, up to a constant.

    `terms` (n, n_candidates, n_components) are weight x f along one lattice. Each of their Fourier coefficients is the
    error that the lattice would make if f/q were moved in frequency, so the weaker half of them measures the error far
    more surely than a few replicates could. The more the spectrum stands out from white noise, the faster the error
    falls with the size.
    """
    n, seen = len(terms), np.abs(terms).mean(axis=0)
    scale = seen.mean(axis=0)
    spectrum = np.fft.rfft(terms[..., scale > 0] / (n * scale[scale > 0]), axis=0)[1:]
    power = np.sort(spectrum.real**2 + spectrum.imag**2, axis=0) + 1e-34
    edges = (_BANDS * len(power)).astype(int)
    levels = np.add.reduceat(np.log10(power), edges[:-1]).T / np.diff(edges) - _WHITE_LEVELS
    weak = levels[..., 0].T
    steepness = (np.diff(levels) * _STEEPNESS).sum(axis=-1).T + 0.2 * (np.log10(power.mean(axis=0)) - weak)
    variance = 10 ** (weak - math.log10(max(size / n, 1)) * np.minimum(steepness, 6))
    # A candidate that saw far less than the others has missed a peak, and is smooth for the wrong reason.
    variance += (seen < 0.5 * np.median(seen, axis=0))[:, scale > 0] / n
    score: Floats = np.log10(variance.sum(axis=1) + 1e-300)
    return score


@record("lattice_sampler")
@dataclass
class LatticeSampler(Sampler):
    """Draws lattices through the best candidate so far. Pilots try many candidates, then the best few at length."""

    variants: list[Proposal]
    ranking: list[tuple[int, float]]  # the variant and the fold of each candidate, the best first
    tried: int = 0  # the size of the last pilot's lattices
    aim: int = 0  # the size of the stage that the pilots are for

    def __post_init__(self) -> None:
        _check(self.variants, self.ranking, self.variants[0].ndim if self.variants else 0)

    def tag(self):
        return f"{self.ranking[0][0]}{'tnrc'[[f[0] for f in _FOLDS].index(self.ranking[0][1])]}"

    def stage(self, size: int, outlook: Outlook) -> Stage:
        variant, fold = self.ranking[0]
        # A run that stops at a tolerance selects errors that came out small, so it needs them surer.
        final = outlook.spent + size >= outlook.budget
        replicates = range(8, 13) if final and size >= 1000 else range(14, 19)
        return LatticeStage.plan(self.variants[variant], size, replicates, fold, outlook, keep=False)

    def pilot(self, outlook: Outlook) -> Stage | None:
        coming = outlook.horizon - outlook.spent
        if coming < _LEAST_WORTH_A_PILOT:
            return None
        allowance, ndim = outlook.fit(int(P["pilot"] * coming**0.7)) // 2, self.variants[0].ndim
        folds = [fold for fold, most in _FOLDS if ndim <= most]
        if self.tried:
            n = allowance // P["finalists"]
            if n < 2.5 * self.tried:
                return None
            candidates = self.ranking[: P["finalists"]]
            newcomers = [k for k in self._resolved(n) if k not in self._resolved(self.tried)]
            candidates += [(k, fold) for k in newcomers for fold in folds[-2:]]
        else:
            n = max(allowance // (len(folds) * len(self.variants)), _SMALLEST_LATTICE)
            candidates = [(k, fold) for k in self._resolved(n) for fold in folds]
        if 2 * n * len(candidates) > coming:
            return None
        self.aim, count = coming, len(candidates)
        lattice = Lattice.within(prime_at_most(n) * count, range(count, count + 1), ndim, outlook.rng, warped=False)
        return Pilot(self.variants, candidates, lattice)

    def study(self, stage: Stage, samples: Samples) -> None:
        assert isinstance(stage, Pilot)
        values = samples.values[:, :: math.ceil(samples.values.shape[1] / _MOST_COMPONENTS)]
        terms = (values * samples.weight[:, None]).reshape(stage.lattice.n, stage.n_groups, -1)
        # A ramp's own slow waves steepen the spectrum whether or not they help, and the state of least variance has
        # the rare large weights that a pilot misses.
        handicap = [0.3 * max(fold, 0) ** 0.5 + 0.15 * (variant == 0) for variant, fold in stage.candidates]
        order = np.argsort(forecast(terms, self.aim / 10) + handicap, kind="stable")
        self.ranking, self.tried = [stage.candidates[k] for k in order], stage.lattice.n

    def _resolved(self, n: int) -> list[int]:
        """The variants through which n points see as much of the integrand as a pilot needs to."""
        enough = max(n, 1.5 * self.variants[0].resolution)
        return [k for k, variant in enumerate(self.variants) if variant.resolution <= enough]


def _check(variants: list[Proposal], candidates: list[tuple[int, float]], ndim: int) -> None:
    known = all(0 <= variant < len(variants) for variant, _ in candidates)
    if not candidates or not known or any(variant.ndim != ndim for variant in variants):
        raise ValueError("a sampler's candidates do not fit its states")
