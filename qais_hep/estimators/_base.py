"""The interface of estimators."""

from abc import ABC, abstractmethod
from typing import ClassVar

from .._core.stage import Stage
from ..states._base import Outlook, Proposal


class Estimator(ABC):
    """A way to draw weighted points from a trained state. Subclasses are immutable records."""

    # Whether the run may stop on, and mix in, the estimates of the stages that trained the state.
    counts_lessons: ClassVar[bool] = False

    @abstractmethod
    def stage(self, proposal: Proposal, size: int, outlook: Outlook) -> Stage:
        """A stage of exactly `size` points, which may be as few as one."""

    def largest_stage(self, ndim: int) -> int:
        """The most points that one stage may hold. Larger budgets are split."""
        return 1 << 62
