"""One system splitting in two, the step from which every phase-space map is built.

d Phi_n = d Phi_2 x (ds / 2 pi) d Phi_left x (ds / 2 pi) d Phi_right, and d Phi_2 = (|p| / 4 pi M) d Omega / 4 pi.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._core.arrays import Floats
from ._mass_maps import FreeSystem, MassMap, PowerLaw, ratio
from ._vectors import boosted, components, dot, four_vector

_LIGHTEST = 1e-100  # even a system of no mass needs a rest frame
_RESOLUTION = 2.0**-52  # of p.p, as a share of E^2


@dataclass(frozen=True)
class Particle:
    """An outgoing particle, a leaf of the tree of splittings."""

    index: int
    lightest: float

    @property
    def members(self) -> list[int]:
        return [self.index]


@dataclass(frozen=True)
class Splitting:
    """A system and its two parts. The first part's mass is drawn first, and the angles are the first part's.

    The polar axis is the system's line of flight, so that spin correlations and Dalitz variables lie along axes of
    the cube. With an `exchange` it is opposite to the second beam, and -t = -(beam - second part)^2 sets the angle.
    """

    first: "Particle | Splitting"
    second: "Particle | Splitting"
    mass_map: MassMap | None = None  # for the system's own mass, if that has a peak or a window
    exchange: PowerLaw | None = None

    @cached_property
    def members(self) -> list[int]:
        return self.first.members + self.second.members

    @cached_property
    def lightest(self) -> float:
        return max(self.first.lightest + self.second.lightest, self.mass_map.low if self.mass_map else 0.0)

    @cached_property
    def onset(self) -> float:
        """The power of the mass above threshold with which the integral of ds dPhi opens. A peak counts as a line."""
        parts = (self.first, self.second)
        inner = sum(part.onset for part in parts if isinstance(part, Splitting) and not part.mass_map)
        return inner + (1.5 if all(part.lightest for part in parts) else 2.0)

    def _mass_map(self, part: "Splitting") -> MassMap:
        """A part's own map, or else one that vanishes no faster than phase space at either end, to bound the weight."""
        other = self.second if part is self.first else self.first
        # The room left closes as a square root beside a mass that is already fixed, and otherwise at least linearly.
        linear = other.lightest == 0 if isinstance(other, Particle) else part is self.first and not other.mass_map
        return part.mass_map or FreeSystem(part.onset / 2, 2.0 if linear else 1.5)

    def map(self, system: "System", axes: Iterator[Floats], out: dict[int, Floats]) -> Floats:
        """Takes coordinates from `axes`, puts the members' momenta in `out`, and returns the weight."""
        weight, masses, reserved = np.ones(len(system.mass)), [], np.full(len(system.mass), self.second.lightest)
        for part in (self.first, self.second):
            if isinstance(part, Splitting):
                s, jacobian = self._mass_map(part).map(next(axes), *_room(part, system.mass - reserved))
                weight *= jacobian / (2 * np.pi)
                reserved = np.sqrt(s)
            else:
                reserved = np.full(len(weight), part.lightest)
            masses.append(reserved)
        size = _momentum(system.mass, *masses)
        axis, t_min, t_range = self._axis(system, size, masses[1])
        tilt = next(axes)  # (1 - cos theta) / 2
        if self.exchange:
            minus_t, jacobian = self.exchange.map(tilt, t_min, t_min + t_range)
            tilt = np.minimum(ratio(minus_t - t_min, t_range), 1)
            weight *= ratio(jacobian, t_range)
        turn, sine = 2 * np.pi * next(axes), 2 * np.sqrt(tilt * (1 - tilt))
        across, around = _normals(axis)
        p = size * ((1 - 2 * tilt) * axis + sine * np.cos(turn) * across + sine * np.sin(turn) * around)
        for part, mass, p_part in zip((self.first, self.second), masses, (p, -p), strict=True):
            momentum = system.from_rest(four_vector(np.sqrt(size * size + mass * mass), *p_part))
            if isinstance(part, Splitting):
                weight *= part.map(System(momentum, np.maximum(mass, _LIGHTEST), system.beam), axes, out)
            else:
                out[part.index] = momentum
        return weight * size / (4 * np.pi * system.mass)

    def invert(self, system: "System", momenta: Floats, axes: list[Floats]) -> Floats:
        """Appends to `axes` the coordinates that `map` would take, and returns the weight."""
        weight, parts, reserved = np.ones(len(momenta)), [], np.full(len(momenta), self.second.lightest)
        for part in (self.first, self.second):
            momentum = momenta[:, part.members].sum(axis=1)
            if isinstance(part, Splitting):
                s = np.maximum(dot(momentum, momentum), _RESOLUTION * momentum[:, 0] ** 2)
                x, jacobian = self._mass_map(part).invert(s, *_room(part, system.mass - reserved))
                axes.append(x)
                weight *= jacobian / (2 * np.pi)
                reserved = np.maximum(np.sqrt(s), _LIGHTEST)
            else:
                reserved = np.full(len(weight), part.lightest)
            parts.append(System(momentum, reserved, system.beam))
        size = _momentum(system.mass, parts[0].mass, parts[1].mass)
        axis, t_min, t_range = self._axis(system, size, parts[1].mass)
        direction = _direction(system.to_rest(parts[0].momentum))
        tilt = np.minimum(np.square(direction - axis).sum(axis=0) / 4, 1)
        if self.exchange:
            tilt, jacobian = self.exchange.invert(t_min + tilt * t_range, t_min, t_min + t_range)
            weight *= ratio(jacobian, t_range)
        across, around = ((normal * direction).sum(axis=0) for normal in _normals(axis))
        axes += [tilt, np.arctan2(around, across) / (2 * np.pi) % 1]
        for part, subsystem in zip((self.first, self.second), parts, strict=True):
            if isinstance(part, Splitting):
                weight *= part.invert(subsystem, momenta, axes)
        return weight * size / (4 * np.pi * system.mass)

    def _axis(self, system: "System", size: Floats, second_mass: Floats) -> tuple[Floats, Floats, Floats]:
        """The polar axis (3, n), and for an exchange the least -t and the range of -t."""
        if not self.exchange:
            return _direction(system.momentum), np.zeros(0), np.zeros(0)
        beam = system.to_rest(system.beam)
        twice_energy, s = 2 * np.maximum(beam[:, 0], 0), second_mass**2
        t_min = s * np.maximum(ratio(twice_energy, np.sqrt(size * size + s) + size) - 1, 0)
        return -_direction(beam), t_min, 2 * twice_energy * size


@dataclass(frozen=True)
class System:
    """Momenta (n, 4) with their masses (n,), and the massless beam (n, 4) that runs along -z."""

    momentum: Floats
    mass: Floats
    beam: Floats

    @classmethod
    def at_rest(cls, energy: Floats) -> "System":
        return cls(four_vector(energy, 0, 0, 0), energy, four_vector(energy / 2, 0, 0, -energy / 2))

    def from_rest(self, p: Floats) -> Floats:
        return boosted(p, self.momentum, self.mass)

    def to_rest(self, p: Floats) -> Floats:
        return boosted(p, self.momentum, self.mass, -1)


def _room(part: Splitting, heaviest: Floats) -> tuple[float, Floats]:
    """The limits on a part's squared mass."""
    return part.lightest**2, np.maximum(heaviest, 0) ** 2


def _momentum(mass: Floats, first: Floats, second: Floats) -> Floats:
    """|p| of either part in the system's rest frame, or 0 if they do not fit."""
    a, b = first / mass, second / mass
    size: Floats = mass / 2 * np.sqrt(np.maximum(1 - a - b, 0) * (1 + a + b) * (1 - a + b) * (1 + a - b))
    return size


def _direction(p: Floats) -> Floats:
    """Unit vectors (3, n) along momenta (n, 4), or along z for those at rest."""
    space = components(p)[1:]
    length = np.sqrt(np.square(space).sum(axis=0))
    direction = ratio(space, length)
    direction[2, length == 0] = 1
    return direction


def _normals(axis: Floats) -> tuple[Floats, Floats]:
    """The unit vectors (3, n) of growing polar angle and azimuth at the directions `axis`."""
    sine = np.sqrt(axis[0] ** 2 + axis[1] ** 2)
    x, y = ratio(axis[:2], sine)
    x[sine == 0] = 1
    return np.array([axis[2] * x, axis[2] * y, -sine]), np.array([-y, x, np.zeros_like(x)])
