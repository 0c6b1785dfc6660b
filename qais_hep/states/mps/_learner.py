"""The course of an MPS's training: how many lessons, how large, and where they look."""

from dataclasses import dataclass

import numpy as np

from ..._core.arrays import Floats, Integers
from ..._core.lattice import TENT, Lattice
from ..._core.records import record
from ..._core.stage import Stage
from ..._core.tally import Samples
from ..._goal import ZERO_SEARCH
from .._base import Learner, Outlook, Proposal
from .._lattice_stage import LatticeStage
from . import _scout
from ._chain import Chain
from ._lesson import Blend, Lesson
from ._pool import Pool, tempered
from ._training import Sample, finish, sketch

L = dict(train=4000, power=0.6, explore=0.25, ess=25, growth=0.25, probes=12, per=8)
_FEWEST_TO_LEARN = 400
_REPLICATES = range(12, 17)
_MOST_NUMBERS = 4_000_000  # in the pool, at unit effort


@record("mps_learner")
@dataclass
class ChainLearner(Learner):
    """Fields are replaced, never changed in place, so that a shallow copy is a snapshot."""

    ndim: int
    effort: float
    bond_dimension: int | None
    current: Proposal  # what the next lesson draws from
    hints: Floats  # (n, ndim)
    probes: Integers  # the pool's points around which the next lesson looks
    pool: Pool | None = None
    final: Chain | None = None
    beta: float = 1.0
    effective: float = 0.0  # the effective number of points behind `current`
    zeros: int = 0  # points that were dropped, having all given zero
    alerts: int = 0  # lessons owed to an outlier in a measurement
    resting: bool = False
    seed: int = 0

    def __post_init__(self) -> None:
        n, ndim = self.pool.x.shape if self.pool else (0, self.ndim)
        if not ndim == self.ndim == self.current.ndim or self.hints.shape[1:] != (ndim,):
            raise ValueError("a learner's parts differ in dimension")
        if self.probes.size and not 0 <= self.probes.min() <= self.probes.max() < n:
            raise ValueError("a learner follows points that it does not have")

    @property
    def settled(self) -> bool:
        return self.pool is not None and self.beta == 1 and not self.hints.size

    def lesson(self, outlook: Outlook) -> Stage | None:
        size = self._next_size(outlook)
        self.resting = size == 0
        if self.resting:
            return None
        self.seed = int(outlook.rng.integers(1 << 62))
        size = outlook.fit(size)
        if self.pool is None and not self.hints.size and isinstance(self.current, Chain) and self.current.is_uniform:
            return LatticeStage.plan(self.current, size, _REPLICATES, TENT, outlook, keep=True)
        lattice = Lattice.within(size, _REPLICATES, self.ndim + 1, outlook.rng, warped=False)
        return Lesson(self._blend(size), size, lattice.n_shifts, lattice)

    def study(self, stage: Stage, samples: Samples) -> None:
        if self.pool is None and not samples.values.any():
            self.zeros += stage.size
            return
        if isinstance(stage, Lesson):
            blend = stage.blend
        else:
            blend = Blend(self.current, np.zeros((1, self.ndim)), np.ones((1, self.ndim)), np.ones(1))
            samples = Samples(samples.x, np.ones(stage.size), samples.values)
        self.pool = self.pool.extended(blend, samples) if self.pool else Pool.of(blend, samples)
        self.final, self.alerts = None, max(self.alerts - 1, 0)
        height, volume = self.pool.target(), 1 / self.pool.crowding
        needed = min(L["ess"] * self.ndim, len(height) / 8, np.count_nonzero(height) / 3)
        self.beta, _, self.effective = tempered(height, volume, needed, self.beta)
        self.probes = self._climbed(blend, height, stage.size)
        self.hints = self.hints[:0]

    def alert(self, x: Floats) -> None:
        self.hints, self.alerts = np.vstack([self.hints[-3:], x]), 4

    def proposal(self) -> Proposal:
        if self.pool is None:
            return self.current
        if self.final is None:
            points = (self.pool.x, self.pool.target(), 1 / self.pool.crowding)
            self.final = finish(*points, self.beta, self.bond_dimension, self.effort, np.random.default_rng(self.seed))
        return self.final

    def _next_size(self, outlook: Outlook) -> int:
        """The size of the next lesson, or 0 for none."""
        left = outlook.budget - outlook.spent
        if outlook.budget < _FEWEST_TO_LEARN and not outlook.training:
            return 0
        first = int(min(max(outlook.horizon / 100, 1000), 2000, max(outlook.budget / 8, 200)))
        if self.pool is None:
            if self.zeros >= ZERO_SEARCH:
                return left if outlook.training else 0
            return min(max(first, self.zeros // 2), ZERO_SEARCH - self.zeros)
        seen, n_components = self.pool.values.shape
        size = int(max(min(first, 40 * self.ndim + 400), L["growth"] * seen))
        if outlook.training:
            return left if left < 1.5 * size else size
        wanted = L["train"] * (outlook.horizon / 1e4) ** L["power"] * self.effort**0.5
        most = min(0.6 * outlook.horizon, self.effort * _MOST_NUMBERS / (self.ndim + n_components + 1))
        wanted = min(wanted, most) / (2.5 if self.resting else 1)
        unfinished = self.beta < 1 or self.probes.size > 0 or self.alerts > 0
        if unfinished and (self.alerts or not self.resting):
            wanted = min(3 * wanted, most) if self.beta < 1 or self.alerts else min(1.5 * wanted, most)
        return size if seen + size / 2 < wanted and 2 * size < left else 0

    def _blend(self, size: int) -> Blend:
        low, high, shares = [np.zeros((1, self.ndim))], [np.ones((1, self.ndim))], [np.array([L["explore"]])]
        if self.pool is not None:
            height, volume = self.pool.target(), 1 / self.pool.crowding
            mass = height**self.beta * volume
            rng = np.random.default_rng(self.seed)
            self.current = sketch(Sample(self.pool.x, mass / mass.sum(), self.effective), self.bond_dimension, len(self.pool.sizes) % 2 == 1, rng)
            if len(self.pool.sizes) == 1:
                self.probes = _scout.summits(self.pool.x, height, L["probes"])
            if count := len(self.probes):
                corners = _scout.boxes_around(self.pool.x, self.probes)
                low.append(corners[0]), high.append(corners[1])
                shares.append(np.full(count, min(L["per"] * (self.ndim + 1) / size, 0.35 / count)))
        if self.hints.size:
            reach = np.tile(0.3 ** np.arange(1, 9), len(self.hints))
            corners = _scout.boxes(np.repeat(self.hints, 8, axis=0), reach)
            low.append(corners[0]), high.append(corners[1])
            shares.append(np.full(len(reach), 0.3 / len(reach)))
        return Blend(self.current, np.concatenate(low), np.concatenate(high), np.concatenate(shares))

    def _climbed(self, blend: Blend, height: Floats, size: int) -> Integers:
        """The probes that rose in the last lesson, and its points that the state least expected."""
        assert self.pool is not None
        x, count = self.pool.x, len(self.probes)
        if len(blend.shares) == 1 and len(self.pool.sizes) == 1:
            return self.probes
        best = _scout.highest_in(x, height, blend.low[1:], blend.high[1:])
        rose = best[:count][(best[:count] >= 0) & (height[best[:count]] > _scout.RISE * height[self.probes])]
        hinted = best[count:][best[count:] >= 0]
        surprise = height[-size:] ** self.beta / blend.state.density(x[-size:])
        typical = float((height**self.beta / self.pool.crowding).sum())
        top = np.argsort(-surprise)[:3]
        return np.unique(np.concatenate([rose, hinted, len(x) - size + top[surprise[top] > 30 * typical]]))
