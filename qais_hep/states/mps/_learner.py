"""The course of an MPS's training: how many lessons, how large, and where they look."""

import dataclasses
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
from ._flatten import flattened
from ._lesson import Blend, Lesson
from ._pool import Pool
from ._scene import dot
from ._training import PLAIN, finish, sketch

L = dict(train=4000, power=0.6, explore=0.25, ess=25, growth=0.25, late=0.7, probes=12, per=8, easy=0.4, hard=1.0)
_FEWEST_TO_LEARN = 400
_FEWEST_TO_RELEARN = 5000  # with a warm start
_REPLICATES = range(12, 17)
_MOST_NUMBERS = 4_000_000  # in the pool, at unit effort
_HINT_REACH = 0.3 ** np.arange(1, 13)


@record("mps_learner")
@dataclass
class ChainLearner(Learner):
    """Fields are replaced, never changed in place, so that a shallow copy is a snapshot."""

    ndim: int
    effort: float
    bond_dimension: int | None
    start: Proposal | None  # dropped if it does not suit the integrand
    hints: Floats  # (n, ndim), those not yet looked at
    probes: Integers  # the pool's points around which the next lesson looks
    pool: Pool | None = None
    final: Proposal | None = None
    beta: float = 1.0  # the power of the target that the pool can resolve
    spread: float = 0.0  # the variance of target / density under the last lesson's state
    zeros: int = 0  # points that were dropped, having all given zero
    owed: int = 0  # lessons that a hint or an outlier calls for
    climbing: bool = False
    resting: bool = False
    training: bool = False
    seed: int = 0

    def __post_init__(self) -> None:
        n, ndim = self.pool.x.shape if self.pool else (0, self.ndim)
        dimensions = {ndim, self.ndim, *(state.ndim for state in (self.start, self.final) if state)}
        if len(dimensions) > 1 or self.hints.shape[1:] != (ndim,):
            raise ValueError("a learner's parts differ in dimension")
        if self.probes.size and not 0 <= self.probes.min() <= self.probes.max() < n:
            raise ValueError("a learner follows points that it does not have")

    @property
    def settled(self) -> bool:
        return not self._searching and not self.probes.size

    @property
    def _searching(self) -> bool:
        """Whether the pool is still far from showing the target."""
        return self.pool is None or self.beta < 1 or self.owed > 0 or self.climbing or self.pool.scene.effective < 50

    def lesson(self, outlook: Outlook) -> Stage | None:
        size = self._next_size(outlook)
        self.resting = size == 0
        if self.resting:
            return None
        self.seed, self.training, size = int(outlook.rng.integers(1 << 62)), outlook.training, outlook.fit(size)
        if self.pool is None and self.start is None and not self.hints.size:
            return LatticeStage.plan(Chain.uniform(self.ndim), size, _REPLICATES, TENT, outlook, keep=True)
        lattice = Lattice.within(size, _REPLICATES, self.ndim + 1, outlook.rng, warped=False)
        return Lesson(self._blend(size), size, lattice.n_shifts, lattice)

    def study(self, stage: Stage, samples: Samples) -> None:
        self.hints, self.owed, self.climbing = self.hints[:0], max(self.owed - 1, 0), False
        if self.pool is None and not samples.values.any():
            self.zeros, self.start = self.zeros + stage.size, None
            return
        if isinstance(stage, Lesson):
            blend = stage.blend
        else:
            blend = Blend(Chain.uniform(self.ndim), np.zeros((1, self.ndim)), np.ones((1, self.ndim)), np.ones(1))
            samples = Samples(samples.x, np.ones(stage.size), samples.values)
        self.pool = pool = self.pool.extended(blend, samples) if self.pool else Pool.of(blend, samples)
        needed = min(L["ess"] * self.ndim, len(pool.x) / 8, np.count_nonzero(pool.scene.height) / 3)
        self.beta, self.final = pool.scene.temperature(needed, self.beta), None
        if isinstance(stage, Lesson):
            self._judge(pool, stage)

    def alert(self, x: Floats) -> None:
        self.hints, self.owed = np.vstack([self.hints[-3:], x]), 3

    def unseen(self, size: int) -> float:
        return self.pool.scene.unseen(self.final, size) if self.pool and isinstance(self.final, Chain) else 0.0

    def proposal(self) -> Proposal:
        if self.pool is None:
            return self.start or Chain.uniform(self.ndim)
        if self.final is None:
            scene, rng = self.pool.scene, np.random.default_rng(self.seed)
            chains = finish(scene, self.beta, self.bond_dimension, self.effort, rng)
            if self.training and self.beta == 1:
                chains = flattened(scene, chains[0], self.bond_dimension, self.effort, rng) + chains
            if isinstance(self.start, Chain):
                start = scene.rated(self.start)
                chains.insert(0 if start.variance < 1.3 * chains[0].variance else len(chains), start)
            self.final = dataclasses.replace(chains[0], relatives=chains[1:], experience=len(scene.x))
        return self.final

    def _next_size(self, outlook: Outlook) -> int:
        """The size of the next lesson, or 0 for none."""
        left = outlook.budget - outlook.spent
        fewest = _FEWEST_TO_RELEARN if self.start and not self.owed else _FEWEST_TO_LEARN
        if outlook.budget < fewest and not outlook.training:
            return 0
        first = int(min(max(min(outlook.horizon / 100, 2000), 1000, 100 * self.ndim), max(outlook.budget / 8, 200)))
        if self.pool is None:
            if self.zeros >= ZERO_SEARCH:
                return left if outlook.training else 0
            first = max(first, min(20 * len(self.hints) * len(_HINT_REACH), left // 4))
            return min(max(first, self.zeros // 2), ZERO_SEARCH - self.zeros)
        seen, n_components = self.pool.values.shape
        searching = self._searching
        size = int(max(min(first, 40 * self.ndim + 400), L["growth" if searching or self.probes.size else "late"] * seen))
        most = int(self.effort * _MOST_NUMBERS / (self.ndim + n_components + 1))
        if outlook.training:
            return 0 if seen > 4 * most else left if left < 1.5 * size else size
        # Until the target is seen, no error says how long the run will be.
        horizon = max(outlook.horizon, min(30 * seen, outlook.budget)) if searching else outlook.horizon
        wanted = L["train"] * (horizon / 1e4) ** L["power"] * self.effort**0.5
        if self.owed:
            wanted = max(wanted, seen + size)
        elif self.resting:
            wanted /= 3  # starting again costs a whole new fit
        elif searching or self.probes.size:
            wanted *= 3 if searching else 1.5
        elif self.spread < PLAIN:
            wanted *= L["easy"]
        elif self.spread > 1:
            wanted *= L["hard"]
        if isinstance(self.final, Chain) and self.final is self.start and not self.owed:
            seen += 2 * self.final.experience
        room = min(wanted, 0.6 * horizon, most) - seen if not self.owed else size
        return int(min(size, room)) if room > size / 3 and room > 300 and 2 * min(size, room) < left else 0

    def _blend(self, size: int) -> Blend:
        state, pool = self.start or Chain.uniform(self.ndim), self.pool
        low, high = [np.zeros((1, self.ndim))], [np.ones((1, self.ndim))]
        shares = [np.array([L["explore"] if self.start is None else 0.05])]
        if pool is not None:
            if self.start is None:
                count, last = len(pool.sizes), pool.blends[-1].state
                try_plain = isinstance(last, Chain) and last.bond_dimension == 1 and self.beta == 1
                rng = np.random.default_rng(self.seed)
                state = sketch(pool.scene, self.beta, self.bond_dimension, count % 2 == 1, try_plain, rng)
                if count == 1 and len(pool.blends[0].shares) == 1:
                    self.probes = _scout.summits(pool.x, pool.scene.height, L["probes"])
            if count := len(self.probes):
                corners = _scout.boxes_around(pool.x, self.probes)
                low.append(corners[0]), high.append(corners[1])
                shares.append(np.full(count, min(L["per"] * (self.ndim + 1) / size, 0.35 / count)))
        if self.hints.size:
            reach = np.tile(_HINT_REACH, len(self.hints))
            corners = _scout.boxes(np.repeat(self.hints, len(_HINT_REACH), axis=0), reach)
            low.append(corners[0]), high.append(corners[1])
            shares.append(np.full(len(reach), 0.35 / len(reach)))
        return Blend(state, np.concatenate(low), np.concatenate(high), np.concatenate(shares))

    def _judge(self, pool: Pool, lesson: Lesson) -> None:
        """Rates the lesson's state on the lesson's own points, which it has not seen, and moves the probes."""
        blend, size, count = lesson.blend, lesson.size, len(self.probes)
        scene, height = pool.scene.power(self.beta), pool.scene.height
        density = np.maximum(blend.state.density(pool.x[-size:]), 1e-100)
        weight = scene.mass[-size:] / (density * scene.volume[-size:])
        own = density / blend.density(pool.x[-size:], density)
        mean = dot(own, weight) / own.sum()
        self.spread = float(dot(own, (weight / mean - 1).clip(max=1e50) ** 2) / own.sum()) if mean > 0 else 1e100

        best = _scout.highest_in(pool.x, height, blend.low[1:], blend.high[1:])
        rose = best[:count][(best[:count] >= 0) & (height[best[:count]] > _scout.RISE * height[self.probes])]
        top = np.argsort(-weight)[:3]
        unexpected = len(pool.x) - size + top[weight[top] > 30 * max(1, self.spread**0.5)]
        lonely = np.flatnonzero(pool.scene.mass > 0.1) if self.beta == 1 else unexpected
        if (pool.scene.mass[rose] > 0.002).any():  # a peak that matters, and whose top is not in sight
            self.climbing = True
        self.probes = np.unique(np.concatenate([rose, best[count:][best[count:] >= 0], unexpected, lonely]))

        known = self.start.variance if isinstance(self.start, Chain) else 0.0
        if self.beta < 1 or self.spread > 3 * known + 1:
            self.start = None
        elif self.spread < 1.3 * known + 0.003 and isinstance(self.start, Chain) and len(pool.sizes) == 1:
            self.final = self.start
