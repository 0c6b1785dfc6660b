"""The estimator that weights points by the state's exact density."""

from dataclasses import dataclass
from typing import ClassVar

from .._core.lattice import TENT
from .._core.records import record
from .._core.stage import Stage
from ..states._base import Outlook, Proposal
from ..states._lattice_stage import LatticeStage
from ._base import Estimator


@record("density")
@dataclass(frozen=True)
class Density(Estimator):
    """Draws randomly shifted lattices through the state, and weights each point by 1 / q(x)."""

    counts_lessons: ClassVar[bool] = True

    def stage(self, proposal: Proposal, size: int, outlook: Outlook) -> Stage:
        return LatticeStage.plan(proposal, size, range(8, 13), TENT, outlook, keep=False)

    def largest_stage(self, ndim: int) -> int:
        return 1 << 23
