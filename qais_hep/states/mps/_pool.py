"""All the points that a learner has seen, weighted against the mixture of all the lessons that could have drawn them."""

import functools
from dataclasses import dataclass

import numpy as np

from ..._core.arrays import Floats, Integers
from ..._core.records import record
from ..._core.tally import Samples
from .._target import target
from ._lesson import Blend

_COOLING = 0.8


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
        size = len(samples.x)
        crowding = size / samples.weight
        for earlier, count in zip(self.blends, self.sizes, strict=True):
            crowding += count * earlier.density(samples.x)
        crowding = np.concatenate([self.crowding + size * blend.density(self.x), crowding])
        x, values = np.concatenate([self.x, samples.x]), np.concatenate([self.values, samples.values])
        return Pool(x, values, crowding, [*self.blends, blend], [*self.sizes, size])

    @functools.cached_property
    def height(self) -> Floats:
        """The function to follow, (n,), scaled to an integral near 1."""
        return target(Samples(self.x, len(self.x) / self.crowding, self.values))


def masses(height: Floats, volume: Floats, beta: float) -> tuple[Floats, float]:
    """Each point's share of the integral of height ** beta, and their effective number."""
    mass = (height if beta == 1 else height**beta) * volume
    mass /= mass.sum()
    return mass, 1 / float(np.einsum("p,p", mass, mass))


def temperature(height: Floats, volume: Floats, needed: float, guess: float) -> tuple[float, float]:
    """The largest power of the target, up to 1, that leaves `needed` effective points; and how many it leaves.

    A low power flattens the peaks, so that those seen only from afar keep their share of the next lesson.
    """
    beta = min(guess / _COOLING**6, 1.0)
    effective = masses(height, volume, beta)[1]
    while effective < needed and beta > 1e-3:
        cooler = masses(height, volume, beta * _COOLING)[1]
        if cooler < effective * 1.02 and effective > 8:
            break  # it is the volumes that are uneven
        beta, effective = beta * _COOLING, cooler
    return beta, effective


def thinned(mass: Floats, count: int, rng: np.random.Generator) -> tuple[Integers, Floats]:
    """At most `count` of the points, and masses that stand for them all. Heavy points are all kept, as they are."""
    chance = np.minimum(mass * count, 1)
    marks = np.floor(chance.cumsum() + rng.random())
    marks[1:] -= marks[:-1].copy()
    chosen = np.flatnonzero(marks)
    kept = np.maximum(mass[chosen], 1 / count)
    return chosen, kept / kept.sum()
