"""The interface of estimators."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

from .._core.records import record
from .._core.stage import Stage
from .._core.tally import Samples
from ..states._base import Outlook, Proposal


class Sampler(ABC):
    """An estimator at work on one trained state. Subclasses are records."""

    rate: float = 0.7  # the error is expected to fall as size ** -rate

    @abstractmethod
    def stage(self, size: int, outlook: Outlook) -> Stage:
        """A stage of exactly `size` points."""

    def pilot(self, outlook: Outlook) -> Stage | None:
        """A stage that keeps its samples and tries ways of drawing points; None if that would not pay."""
        return None

    def study(self, stage: Stage, samples: Samples) -> None:
        """Takes in the whole of the last pilot."""
        raise TypeError("this sampler flies no pilots")


class Estimator(ABC):
    """A way to draw weighted points from a trained state. Subclasses are immutable records."""

    # Whether the run may stop on the estimate of a stage that trained the state.
    counts_lessons: ClassVar[bool] = False

    @abstractmethod
    def stage(self, proposal: Proposal, size: int, outlook: Outlook) -> Stage:
        """A stage of exactly `size` points, which may be as few as one."""

    def sampler(self, proposal: Proposal) -> Sampler:
        """Sets to work on a state. Only an estimator with pilots needs to override this."""
        return _Direct(self, proposal)

    def plain_sampler(self, uniform: Proposal) -> "Sampler | None":
        """For an integrand that a plain lattice has resolved; None if this estimator still needs a trained state."""
        return None

    def largest_stage(self, ndim: int) -> int:
        """The most points that one stage may hold. Larger budgets are split."""
        return 1 << 62


@record("direct_sampler")
@dataclass
class _Direct(Sampler):
    estimator: Estimator
    proposal: Proposal

    def stage(self, size: int, outlook: Outlook) -> Stage:
        return self.estimator.stage(self.proposal, size, outlook)
