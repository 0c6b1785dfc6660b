"""All the points that a learner has seen, weighted against the mixture of all its lessons."""

import functools
from dataclasses import dataclass

import numpy as np

from ..._core.arrays import Floats
from ..._core.records import record
from ..._core.tally import Samples
from .._base import Proposal
from .._target import target
from ._lesson import Blend
from ._scene import Scene

_MINOR = 0.2


@record("pool")
@dataclass
class Pool:
    x: Floats  # (n, ndim)
    values: Floats  # (n, n_components)
    crowding: Floats  # (n,), the points that all the lessons together put in a unit of volume
    blends: list[Blend]
    sizes: list[int]

    def __post_init__(self) -> None:
        shapes = {self.x.shape[:-1], self.values.shape[:-1], self.crowding.shape, (sum(self.sizes),)}
        if len(shapes) != 1 or len(self.blends) != len(self.sizes):
            raise ValueError("the points, values and weights of a learner do not fit together")
        if any(blend.state.ndim != self.x.shape[1] for blend in self.blends):
            raise ValueError("a learner's lessons differ from its points in dimension")

    @classmethod
    def of(cls, blend: Blend, samples: Samples) -> "Pool":
        size = len(samples.x)
        return cls(samples.x, samples.values, size / samples.weight, [blend], [size])

    def extended(self, blend: Blend, samples: Samples) -> "Pool":
        """The pool with one more lesson.

        A lesson's state is not evaluated at far more points than it drew; their own density stands in for it. That can
        only overstate the volume of thin tails, and by less than twofold.
        """
        size, held, own = len(samples.x), len(self.x), 1 / samples.weight
        crowding = size * own
        for earlier, count in zip(self.blends, self.sizes, strict=True):
            crowding += count * earlier.density(samples.x, own if count < _MINOR * size else None)
        added = size * blend.density(self.x, self.crowding / held if size < _MINOR * held / 4 else None)
        crowding = np.concatenate([self.crowding + added, crowding])
        x, values = np.concatenate([self.x, samples.x]), np.concatenate([self.values, samples.values])
        return Pool(x, values, crowding, [*self.blends, blend], [*self.sizes, size])

    @property
    def guides(self) -> list[Proposal]:
        """The states that lessons drew from, other than the uniform one."""
        return [blend.state for blend in self.blends if blend.shares[0] < 1]

    @functools.cached_property
    def scene(self) -> Scene:
        """The points with the function to follow."""
        volume = 1 / self.crowding
        return Scene.of(self.x, target(Samples(self.x, len(self.x) * volume, self.values)), volume)
