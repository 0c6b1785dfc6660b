"""The points of a lesson: a blend of the state so far, the uniform density, and boxes around possible peaks."""

from dataclasses import dataclass

import numpy as np

from ..._core.arrays import Floats, Integers
from ..._core.lattice import TENT, Lattice
from ..._core.records import record
from ..._core.stage import Stage
from ..._core.tally import Points
from .._base import Proposal
from ._scout import add_boxes


@record("blend")
@dataclass
class Blend:
    """A mixture of a state and of uniform densities on boxes. The first box is the whole cube."""

    state: Proposal
    low: Floats  # (n_boxes, ndim)
    high: Floats  # (n_boxes, ndim)
    shares: Floats  # (n_boxes,); the state has the rest

    def __post_init__(self) -> None:
        if not self.low.shape == self.high.shape == (self.shares.size, self.state.ndim) or not self.shares.size:
            raise ValueError("a lesson's boxes do not fit its state")

    def density(self, x: Floats, of_state: Floats | None = None) -> Floats:
        """The density (n,) at points (n, ndim), given the state's own if that is known."""
        of_state = self.state.density(x) if of_state is None else of_state
        density: Floats = of_state * (1 - self.shares.sum()) + self.shares[0]
        if len(self.shares) > 1:
            add_boxes(x, self.low[1:], self.high[1:], self.shares[1:], density)
        return density


@record("lesson")
@dataclass
class Lesson(Stage):
    """Lattice points with one axis more than the cube, which picks the part of the blend."""

    blend: Blend
    size: int
    n_groups: int
    lattice: Lattice
    keeps_samples: bool = True

    def __post_init__(self) -> None:
        if self.lattice.shifts.shape[1:] != (self.n_groups, self.blend.state.ndim + 1):
            raise ValueError("the lattice does not fit its lesson")

    def draw(self, start: int, stop: int) -> Points:
        blend = self.blend
        u, part = self._parts(start, stop)
        boxed = np.flatnonzero(part < len(blend.shares))
        x, of_state = blend.state.transform(u)
        low, high = blend.low[part[boxed]], blend.high[part[boxed]]
        x[boxed] = inside = (low + u[boxed] * (high - low)).clip(
            np.maximum(low, 2.0**-200), np.minimum(high, 1 - 2.0**-53)
        )
        of_state[boxed] = blend.state.density(inside)
        return Points(x, 1 / blend.density(x, of_state))

    def _parts(self, start: int, stop: int) -> tuple[Floats, Integers]:
        """Uniform points (n, ndim), and the box (n,) that each goes to; past the last box, it goes to the state."""
        u, _ = self.lattice.points(start, stop, np.full(len(self.lattice.vector), TENT))
        return np.ascontiguousarray(u[:, 1:]), self.blend.shares.cumsum().searchsorted(u[:, 0])
