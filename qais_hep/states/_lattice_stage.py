"""A stage of randomly shifted lattice points, drawn through a state."""

import math
from dataclasses import dataclass

import numpy as np

from .._core.arrays import Floats
from .._core.estimate import Estimate
from .._core.lattice import Lattice
from .._core.records import record
from .._core.stage import Stage
from .._core.tally import Points, Tally
from ._base import Outlook, Proposal

_SPARE_SHARE = 2.0**-20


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
        fits = self.lattice.shifts.shape[1:] == (self.n_groups, ndim) and self.fold.shape == (ndim,)
        if not fits or self.lattice.size > self.size:
            raise ValueError("the lattice does not fit its stage")

    @classmethod
    def plan(
        cls, proposal: Proposal, size: int, replicates: range, fold: float | Floats, outlook: Outlook, *, keep: bool
    ) -> "LatticeStage":
        """A stage of `size` points. One that keeps its samples for learning is not warped."""
        lattice = Lattice.within(size, replicates, proposal.ndim, outlook.rng, warped=not keep)
        return cls(proposal, size, lattice.n_shifts, lattice, np.full(proposal.ndim, fold), keep, outlook.plain_sum)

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
        """As for any stage, but allows for one point that every replicate may have miscounted at a step of f.

        Warps show most steps in the scatter. They do not show a cut that the state has squeezed into a sliver.
        """
        estimate, cut = super().estimate(tally), tally.cut
        n, n_components = int(tally.counts.sum()), len(cut)
        if not n or (self.lattice.warps is not None and not cut.any()):
            return estimate
        norm = tally.norm
        step = cut * norm * (norm / (tally.absolute + 1e-300))
        if self.lattice.warps is None:
            root_mean_square, mean = norm / math.sqrt(n), np.abs(estimate.value[:n_components])
            spread = np.sqrt(np.abs(root_mean_square - mean)) * np.sqrt(root_mean_square + mean)
            step = np.maximum(step, 2 * spread * (spread > 1e-7 * mean))  # less is the rounding of a constant
        estimate.deviations[0, :n_components] += step / n
        return Estimate(estimate.value, estimate.deviations)
