"""The thresholds of a one-loop graph, which are ellipsoids in the loop's three-momentum, and how they overlap."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ._arrays import Floats
from ._minkowski import frame_along, square

TOUCHING = 1e-9
MAX_OVERLAPS = 1000


class Ellipsoid(NamedTuple):
    """E_i + E_j = k_i0 - k_j0 where |shape (l - centre)| = 1."""

    i: int
    j: int
    centre: Floats  # (3,)
    shape: Floats  # (3, 3)

    @classmethod
    def between(cls, i: int, j: int, shifts: Floats, masses: Floats) -> "Ellipsoid":
        """The two-body decay of p = k_i - k_j: a sphere at rest, stretched by the boost."""
        p = shifts[i] - shifts[j]
        s = float(square(p))
        radius = np.sqrt((s - (masses[i] + masses[j]) ** 2) * (s - (masses[i] - masses[j]) ** 2) / (4 * s))
        share = (s + masses[i] ** 2 - masses[j] ** 2) / (2 * s)
        axes = radius * np.array([1, 1, p[0] / np.sqrt(s)])
        return cls(i, j, share * p[1:] - shifts[i, 1:], frame_along(p[1:]) / axes[:, None])


class Meeting(NamedTuple):
    """The point where the largest |shape (point - centre)|^2 of some ellipsoids is least, and that level.

    Below level 1 the point is inside all of them; at 1 they touch.
    """

    members: frozenset[int]
    point: Floats
    level: float
    radius: float  # the shortest half-axis among the ellipsoids that set the level


@dataclass(frozen=True)
class _Quadrics:
    centres: Floats  # (n, 3)
    shapes: Floats  # (n, 3, 3)

    def stretched(self, point: Floats) -> Floats:
        return np.asarray(np.einsum("sab,sb->sa", self.shapes, point - self.centres))

    def least_mean(self, weights: Floats) -> tuple[Floats, float]:
        """Where the weighted mean of the squared radii is least, and that mean: no point has all radii below it."""
        rows = self.shapes * np.sqrt(weights)[:, None, None]
        targets = np.einsum("sab,sb->sa", rows, self.centres)
        point = np.linalg.lstsq(rows.reshape(-1, 3), targets.ravel())[0]
        return point, float(weights @ (self.stretched(point) ** 2).sum(axis=1) / weights.sum())

    def deepest(self) -> tuple[Floats, float, Floats]:
        """The point whose largest squared radius t is least, t, and the weight of each ellipsoid in holding t up.

        Newton's method on a logarithmic barrier is blind to scale, so needles and specks need no special care.
        """
        count = len(self.centres)
        point, _ = self.least_mean(np.ones(count))
        softness = float((self.stretched(point) ** 2).sum(axis=1).max()) + 1
        level = 2 * softness
        curvatures = 2 * np.einsum("sab,sac->sbc", self.shapes, self.shapes)
        while True:
            for _ in range(200):
                y = self.stretched(point)
                push = 1 / (level - (y * y).sum(axis=1))
                slopes = np.column_stack([2 * np.einsum("sab,sa->sb", self.shapes, y), -np.ones(count)])
                slopes *= push[:, None]
                gradient, hessian = slopes.sum(axis=0), slopes.T @ slopes
                gradient[3] += 1 / softness
                hessian[:3, :3] += np.einsum("s,sab->ab", push, curvatures)
                step = np.linalg.solve(hessian, -gradient)
                decrement = np.sqrt(abs(gradient @ step))
                point, level = point + step[:3] / (1 + decrement), level + step[3] / (1 + decrement)
                if decrement < 0.02:
                    break
            if count * softness < max(0.02 * abs(level - 1), 0.1 * TOUCHING):
                return point, float((self.stretched(point) ** 2).sum(axis=1).max()), push
            softness /= 4


def overlaps(ellipsoids: list[Ellipsoid]) -> tuple[list[Meeting], list[Meeting]]:
    """Every largest set of ellipsoids with a common interior, and the small sets without one that keep them apart."""
    centres, shapes = np.array([e.centre for e in ellipsoids]), np.array([e.shape for e in ellipsoids])

    def meet(group: frozenset[int]) -> Meeting:
        """The meeting of the whole group or, if it has no common interior, of as few members as prove that."""
        members = np.array(sorted(group))
        quadrics = _Quadrics(centres[members], shapes[members])
        point, level, weights = quadrics.deepest()
        if level >= 1 - TOUCHING:
            culprits = frozenset(members[_culprits(quadrics, weights, level)].tolist())
            if culprits < group and (fewer := meet(culprits)).level >= 1 - TOUCHING:
                return fewer
        radius = 1 / np.linalg.norm(quadrics.shapes[weights > 0.01 * weights.max(), 0], axis=1).max()
        return Meeting(group, point, level, radius)

    found: list[Meeting] = []
    apart: list[Meeting] = []
    pending = [frozenset(range(len(ellipsoids)))]
    while pending:
        meeting = meet(pending[-1])
        if meeting.level < 1 - TOUCHING:
            found.append(meeting)
            pending.pop()
            continue
        apart.append(meeting)
        conflict = meeting.members
        kept = [group for group in pending if not conflict <= group]
        larger = kept + [overlap.members for overlap in found]
        parts = {group - {member} for group in pending if conflict <= group for member in conflict}
        pending = kept + sorted((part for part in parts if not any(part <= other for other in larger)), key=sorted)
        if len(pending) + len(found) + len(apart) > MAX_OVERLAPS:
            raise ValueError(f"the graph is too large: its {len(ellipsoids)} thresholds overlap in too many ways")
    return found, apart


def _culprits(quadrics: _Quadrics, weights: Floats, level: float) -> list[int]:
    """Few ellipsoids that have no common interior, proved by a weighted mean of their squared radii."""
    order = np.argsort(-weights).tolist()
    if level < 1 + TOUCHING:
        return [index for index in order if weights[index] > 1e-4 * weights.max()]
    for count in range(2, len(order)):
        if quadrics.least_mean(np.where(weights >= weights[order[count - 1]], weights, 0))[1] > 1:
            return [index for index in order if weights[index] >= weights[order[count - 1]]]
    return list(order)
