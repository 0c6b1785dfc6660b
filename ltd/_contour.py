"""Plans the complex contour that takes a one-loop integral past its thresholds; contour.h evaluates it."""

from itertools import combinations
from typing import NamedTuple

import numpy as np

from ._arrays import Floats
from ._ellipsoids import TOUCHING, Ellipsoid, Meeting, overlaps
from ._lines import Lines
from ._minkowski import ROUNDING, size_squared, square

NARROW = 3.0  # thresholds whose level is within this factor of touching get a channel between them


class Contour(NamedTuple):
    """The tables of a one-loop integrand, as causal_kernel.h describes them. Without thresholds it has no sources."""

    gaps: Floats  # (n, n)
    closed: list[tuple[int, int]]
    ellipsoids: Floats  # (count, 12)
    sources: Floats  # (count, 3)
    outside: list[list[bool]]  # (sources, ellipsoids)
    meetings: list[Meeting]

    @property
    def clearance(self) -> float:
        """How far the thresholds are from touching, in relative terms."""
        return min((abs(meeting.level - 1) for meeting in self.meetings), default=1.0)

    def narrows(self) -> list[tuple[Floats, float]]:
        """The position and width of each peak where the contour squeezes between thresholds."""
        close = [meeting for meeting in self.meetings if 1 / NARROW < meeting.level < NARROW]
        return [(meeting.point, meeting.radius * abs(meeting.level - 1) ** 0.5 / NARROW) for meeting in close]


def plan_contour(lines: Lines, open_cuts: set[tuple[int, ...]]) -> Contour:
    """Finds the thresholds and a point inside each overlap. The loop momentum is that of the first line."""
    shifts, masses = lines.shifts - lines.shifts[0], lines.masses
    gaps = lines.shifts[:, None, 0] - lines.shifts[None, :, 0]
    ellipsoids, closed = [], []
    for pair in combinations(range(len(lines)), 2):
        i, j = pair if gaps[pair] >= 0 else pair[::-1]
        p = lines.shifts[i] - lines.shifts[j]
        if pair in open_cuts and square(p) - (masses[i] + masses[j]) ** 2 > ROUNDING * size_squared(p):
            ellipsoids.append(Ellipsoid.between(i, j, shifts, masses))
        else:
            # Exactly at a threshold, rounding must not carry E_i + E_j - gap through zero.
            gaps[i, j] = min(gaps[i, j], (1 - 2e-15) * np.sqrt(p[1:] @ p[1:] + (masses[i] + masses[j]) ** 2))
            closed.append((i, j))
    sources, apart = overlaps(ellipsoids) if ellipsoids else ([], [])
    for meeting in apart:
        if meeting.level < 1 + TOUCHING:
            _check_pinch(lines, [ellipsoids[index] for index in meeting.members], meeting.point)
    return Contour(
        gaps,
        closed,
        np.array([[*ellipsoid.centre, *ellipsoid.shape.ravel()] for ellipsoid in ellipsoids]),
        np.array([source.point for source in sources]),
        [[index not in source.members for index in range(len(ellipsoids))] for source in sources],
        sources + apart,
    )


def _check_pinch(lines: Lines, ellipsoids: list[Ellipsoid], point: Floats) -> None:
    """Touching thresholds trap the contour if one loop energy puts all their lines on shell: Landau's equations."""
    shifts = lines.shifts - lines.shifts[0]
    energies = np.sqrt(size_squared(point + shifts[:, 1:]) + lines.masses**2)
    poles = [energies[ellipsoid.i] - shifts[ellipsoid.i, 0] for ellipsoid in ellipsoids]
    if np.ptp(poles) < 1e-6 * energies.max():
        involved = {index for ellipsoid in ellipsoids for index in (ellipsoid.i, ellipsoid.j)}
        raise ValueError(
            f"the integral diverges: the momenta sit on the anomalous threshold of {lines.named(involved)}, "
            "which are on shell together and pinch the contour"
        )
