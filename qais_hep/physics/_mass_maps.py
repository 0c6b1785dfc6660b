"""Maps from the unit interval to a squared mass s, each flattening one kind of peak."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from importlib import import_module

import numpy as np
from numpy.typing import ArrayLike

from .._core.arrays import Floats


@dataclass(frozen=True, kw_only=True)
class MassMap(ABC):
    """An invertible map from the unit interval to a squared mass s.

    Parameters
    ----------
    low, high : float
        A window on the mass, sqrt(s). It acts as a cut: nothing outside it is sampled.
    """

    low: float = 0.0
    high: float = math.inf

    def __post_init__(self) -> None:
        if not 0 <= self.low < self.high:
            raise ValueError(f"a mass window needs 0 <= low < high, not low={self.low} and high={self.high}")

    def map(self, x: ArrayLike, s_min: ArrayLike = 0.0, s_max: ArrayLike = math.inf) -> tuple[Floats, Floats]:
        """s (n,) and ds/dx (n,) at x (n,), within both the window and the limits. ds/dx is 0 if that leaves no room."""
        first, last = self._limits(s_min, s_max)
        s = np.clip(self._quantile(np.asarray(x, dtype=float), first, last), first, last)
        return s, self._jacobian(s, first, last)

    def invert(self, s: ArrayLike, s_min: ArrayLike = 0.0, s_max: ArrayLike = math.inf) -> tuple[Floats, Floats]:
        """x (n,) and ds/dx (n,) at s (n,). ds/dx is 0 where `map` does not reach."""
        first, last = self._limits(s_min, s_max)
        inside = np.clip(np.asarray(s, dtype=float), first, last)
        return self._share(inside, first, last), np.where(inside == s, self._jacobian(inside, first, last), 0.0)

    def _limits(self, s_min: ArrayLike, s_max: ArrayLike) -> tuple[Floats, Floats]:
        first = np.maximum(s_min, self.low**2)
        return first, np.maximum(np.minimum(s_max, self.high**2), first)

    @abstractmethod
    def _quantile(self, x: Floats, first: Floats, last: Floats) -> Floats:
        """s at x, for s from `first` to `last`."""

    @abstractmethod
    def _share(self, s: Floats, first: Floats, last: Floats) -> Floats:
        """x at s."""

    @abstractmethod
    def _jacobian(self, s: Floats, first: Floats, last: Floats) -> Floats:
        """ds/dx at s."""


class _ByPrimitive(MassMap):
    """A map that is linear in a function y(s), the primitive of its density."""

    @abstractmethod
    def _y(self, s: Floats) -> Floats: ...

    @abstractmethod
    def _s(self, y: Floats) -> Floats: ...

    @abstractmethod
    def _ds_dy(self, s: Floats) -> Floats: ...

    def _quantile(self, x: Floats, first: Floats, last: Floats) -> Floats:
        return self._s((1 - x) * self._y(first) + x * self._y(last))

    def _share(self, s: Floats, first: Floats, last: Floats) -> Floats:
        start = self._y(first)
        return ratio(self._y(s) - start, self._y(last) - start)

    def _jacobian(self, s: Floats, first: Floats, last: Floats) -> Floats:
        return (self._y(last) - self._y(first)) * self._ds_dy(s)


@dataclass(frozen=True)
class BreitWigner(_ByPrimitive):
    """Samples s in proportion to 1 / ((s - mass^2)^2 + mass^2 width^2), for sqrt(s) from `low` to `high`."""

    mass: float
    width: float

    def __post_init__(self) -> None:
        super().__post_init__()
        if not (0 < self.mass < math.inf and 0 < self.width < math.inf):
            raise ValueError(f"a resonance needs a positive mass and width, not {self.mass} and {self.width}")

    def _y(self, s: Floats) -> Floats:
        return np.arctan((s - self.mass**2) / (self.mass * self.width))

    def _s(self, y: Floats) -> Floats:
        return self.mass**2 + self.mass * self.width * np.tan(y)

    def _ds_dy(self, s: Floats) -> Floats:
        return (s - self.mass**2) ** 2 / (self.mass * self.width) + self.mass * self.width


@dataclass(frozen=True)
class PowerLaw(_ByPrimitive):
    """Samples s in proportion to (s + shift)^-exponent, for sqrt(s) from `low` to `high`.

    An exponent of 0 is uniform in s. One of 1 or more needs s + shift to stay above zero.
    """

    exponent: float = 1.0
    shift: float = 0.0

    def __post_init__(self) -> None:
        super().__post_init__()
        if not (0 <= self.exponent < math.inf and 0 <= self.shift < math.inf):
            raise ValueError(f"a power law's exponent and shift must be 0 or more, not {self.exponent}, {self.shift}")

    def _limits(self, s_min: ArrayLike, s_max: ArrayLike) -> tuple[Floats, Floats]:
        first, last = super()._limits(s_min, s_max)
        if self.exponent >= 1 and not np.all(first + self.shift > 0):
            raise ValueError(f"{self} diverges at s = 0: give it a lowest mass (low=), a shift or an exponent below 1")
        if self.exponent <= 1 and np.isinf(last).any():
            raise ValueError(f"{self} diverges at large s: give it a highest mass (high=) or an exponent above 1")
        return first, last

    def _y(self, s: Floats) -> Floats:
        power = 1 - self.exponent
        return (s + self.shift) ** power / power if power else np.log(s + self.shift)

    def _s(self, y: Floats) -> Floats:
        power = 1 - self.exponent
        return ((power * y) ** (1 / power) if power else np.exp(y)) - self.shift

    def _ds_dy(self, s: Floats) -> Floats:
        return (s + self.shift) ** self.exponent


@dataclass(frozen=True)
class FreeSystem(MassMap):
    """The mass of a system with no peak of its own.

    With k the mass above threshold as a share of its range, k^2 follows the Beta(a, b) distribution. That is flat phase
    space exactly for n massless particles that recoil against one more, with a = n - 1 and b = 2.
    """

    a: float
    b: float

    def _quantile(self, x: Floats, first: Floats, last: Floats) -> Floats:
        if self.a == 1:
            with np.errstate(divide="ignore"):
                squared = -np.expm1(np.log1p(-x) / self.b)
        else:
            squared = import_module("scipy.special").betaincinv(self.a, self.b, x)
        s: Floats = (np.sqrt(first) + np.sqrt(squared) * (np.sqrt(last) - np.sqrt(first))) ** 2
        return s

    def _share(self, s: Floats, first: Floats, last: Floats) -> Floats:
        squared = self._excess(s, first, last) ** 2
        if self.b == 2:
            return squared**self.a * (1 + self.a * (1 - squared))
        share: Floats = import_module("scipy.special").betainc(self.a, self.b, squared)
        return share

    def _jacobian(self, s: Floats, first: Floats, last: Floats) -> Floats:
        k = self._excess(s, first, last)
        beta = math.exp(math.lgamma(self.a) + math.lgamma(self.b) - math.lgamma(self.a + self.b))
        dx_dk = 2 / beta * k ** (2 * self.a - 1) * (1 - k * k) ** (self.b - 1)
        return ratio(2 * np.sqrt(s) * (np.sqrt(last) - np.sqrt(first)), dx_dk)

    @staticmethod
    def _excess(s: Floats, first: Floats, last: Floats) -> Floats:
        return ratio(np.sqrt(s) - np.sqrt(first), np.sqrt(last) - np.sqrt(first))


def ratio(top: ArrayLike, bottom: Floats) -> Floats:
    """top / bottom, and 0 where bottom is not positive."""
    return np.divide(top, bottom, out=np.zeros(np.broadcast(top, bottom).shape), where=bottom > 0)
