"""A stage of randomly shifted lattice points, drawn through a state."""

import math
from dataclasses import dataclass

import numpy as np

from .._core.arrays import Floats
from .._core.estimate import Estimate
from .._core.lattice import NO_FOLD, Lattice
from .._core.records import record
from .._core.stage import Stage
from .._core.tally import Points, Tally
from ._base import Outlook, Proposal

_SPARE_SHARE = 2.0**-20
_SKEW = 1.06  # the replicates' errors are skewed, so that Student's interval alone covers 93%, not 95%


@record("lattice_stage")
@dataclass
class LatticeStage(Stage):
    """Independent shifts of one lattice, taken in turns. Each shift is a replicate.

    The few points beyond the last whole turn are spare. They are left out of the estimate unless it must be the plain
    sum over the stage (`plain_sum`); then their weights are made tiny.
    """

    proposal: Proposal
    size: int
    n_groups: int
    lattice: Lattice
    fold: Floats  # (ndim,)
    keeps_samples: bool
    plain_sum: bool

    def __post_init__(self) -> None:
        ndim = self.proposal.ndim
        if (
            not self.lattice.vector.shape == self.fold.shape == (ndim,)
            or self.lattice.size > self.size
            or self.n_groups < 1
        ):
            raise ValueError("the lattice does not fit its stage")

    @classmethod
    def plan(
        cls, proposal: Proposal, size: int, replicates: range, fold: float | Floats, outlook: Outlook, *, keep: bool
    ) -> "LatticeStage":
        """A stage of `size` points. One that keeps its samples for learning is not warped."""
        lattice = Lattice.within(size, replicates, proposal.ndim, outlook.rng, warped=not keep)
        return cls(proposal, size, lattice.n_shifts, lattice, np.full(proposal.ndim, fold), keep, outlook.plain_sum)

    @classmethod
    def single(cls, proposal: Proposal, size: int, outlook: Outlook) -> "LatticeStage":
        """One lattice, which leaves smaller gaps than several do, with its samples kept. Its error is overstated."""
        lattice = Lattice.within(size, range(1, 2), proposal.ndim, outlook.rng, warped=False)
        return cls(proposal, size, min(size, 13), lattice, np.full(proposal.ndim, NO_FOLD), True, outlook.plain_sum)

    @property
    def counted(self) -> int:
        return self.size if self.plain_sum else self.lattice.size

    def draw(self, start: int, stop: int) -> Points:
        u, weight = self.lattice.points(start, stop, self.fold)
        x, density = self.proposal.transform(u)
        weight /= density
        if self.plain_sum:
            whole = self.lattice.size
            weight *= self.size / (whole + _SPARE_SHARE * (self.size - whole))
            weight[max(whole - start, 0) :] *= _SPARE_SHARE
        return Points(x, weight)

    def estimate(self, tally: Tally) -> Estimate:
        """As for any stage, with room for errors that all the replicates may share."""
        estimate, n, n_components = super().estimate(tally), int(tally.counts.sum()), len(tally.top)
        if not n:
            return estimate
        shared = np.maximum(self._step(tally, estimate.value[:n_components]), _unseen_tail(tally))
        if 0 < (expected := n * self.proposal.spill) < 10 and self.fold.max() <= 0:
            # A state that follows f closely wastes a few points where f vanishes, and all replicates may lack them.
            shared = np.maximum(shared, min(expected, 1) * tally.absolute / n)
        estimate.deviations[0, :n_components] += shared / n
        return Estimate(estimate.value, _SKEW * estimate.deviations)

    def _step(self, tally: Tally, mean: Floats) -> Floats:
        """The term of one point, which every replicate may have miscounted at a step of f.

        Warps show most steps in the scatter. They do not show a cut that the state has squeezed into a sliver.
        """
        norm = tally.norm
        step: Floats = tally.cut * norm * (norm / (tally.absolute + 1e-307))
        if self.lattice.warps is not None:
            return step
        root_mean_square, mean = norm / math.sqrt(tally.counts.sum()), np.abs(mean)
        spread = np.sqrt(np.abs(root_mean_square - mean)) * np.sqrt(root_mean_square + mean)
        spread[spread < 1e-7 * mean] = 0  # the rounding of a constant
        step[:] = np.maximum(step, 2 * spread)
        return step


def _unseen_tail(tally: Tally) -> Floats:
    """What terms larger than any seen would add on average, if the largest ones follow a power law."""
    index = np.minimum(tally.tail, 0.8)
    largest = np.minimum(tally.top[:, 7] * 8**index, 2 * tally.largest)
    unseen: Floats = largest * index / (1 - index) * np.minimum(np.maximum(index - 0.2, 0) / 0.2, 2)
    return unseen
