"""Chooses the maps from the unit cube to the loop momenta; channels.h evaluates them.

An anchor is a place where the integrand peaks as a function of one chain's momentum, with spherical coordinates around
it. A channel takes one anchor for each loop.
"""

from itertools import combinations
from typing import NamedTuple

import numpy as np

from ._arrays import Floats, Integers
from ._lines import Lines, bases, reroute
from ._minkowski import frame_along, size_squared, square

# These only set the variance, which is flat around them.
RADIUS = 0.3  # of a channel, over the graph's scale: each covers only its part of the space
MERGE = 0.3  # distance, in widths, within which peaks share an anchor
NEEDLE = 0.3  # (|p^2| + m^2) / |p|^2 below which a momentum counts as almost light-like
WELL = 0.5  # |p^2 - (m_i + m_j)^2| / (m_i m_j) below which it counts as near threshold
SPAN = 3.5  # e-folds of momentum that one power of z / (1 - z) covers
MAX_POWER = 4.0


class Anchor(NamedTuple):
    """Coordinates for the momentum signature . l + shift."""

    signature: Integers  # (loops,)
    shift: Floats  # (3,)
    width: float
    axis: Floats = np.zeros(3)
    cone: float = 0.0


class Channels(NamedTuple):
    """The tables that causal_kernel.h describes."""

    anchors: Floats  # (anchors, 12)
    members: Integers  # (channels, loops)
    routes: Floats  # (channels, lines + anchors, loops + 3)
    power: float
    smooth_poles: bool


def plain_map(lines: Lines) -> Channels:
    """|l| = z / (1 - z) for each loop momentum as the user routed it."""
    anchors = [Anchor(row, np.zeros(3), 1.0) for row in np.eye(lines.loops, dtype=np.int64)]
    return Channels(*_tables(lines, anchors, 1.0), power=1.0, smooth_poles=False)


def plan_channels(lines: Lines, scales: Floats, tails: float, narrows: list[tuple[Floats, float]]) -> Channels:
    """A channel for every peak.

    `scales` holds the graph's momenta and masses, and `tails` is the least radial power. `narrows` gives the position,
    as the first line's momentum, and the width of further peaks at one loop.
    """
    anchors = _distinct([Anchor(*row) for row in zip(lines.signatures, lines.shifts[:, 1:], lines.masses, strict=True)])
    if lines.loops == 1:
        needles, wells = _pair_anchors(lines)
        wells += [Anchor(lines.signatures[0], lines.shifts[0, 1:] - point, width) for point, width in narrows]
        # A needle's cone also covers the directions away from it.
        anchors = [a for a in _distinct(anchors + wells) if not any(_covers(n, a) for n in needles)] + needles
    cutoffs = [_soft_cutoff(lines), *(max(10 * width, 1e-12) for _, width in narrows)] if lines.loops == 1 else []
    lowest = min([*scales, *cutoffs])
    power = max(1.0, tails, min(float(np.log(scales.max() / lowest)) / SPAN, MAX_POWER))
    return Channels(*_tables(lines, anchors, RADIUS), power=power, smooth_poles=True)


def _soft_cutoff(lines: Lines) -> float:
    """Where a line is light and two others are almost on shell, every decade of its momentum counts, down to this."""
    p = lines.shifts[:, None] - lines.shifts
    off_shell = np.abs(square(p) - lines.masses**2) / np.sqrt(size_squared(p) + lines.masses**2 + 1e-100)
    return float(np.maximum(lines.masses, np.sort(off_shell, axis=1)[:, 2]).min()) + 1e-100


def _covers(anchor: Anchor, other: Anchor) -> bool:
    near = np.linalg.norm(anchor.shift - other.shift) <= MERGE * other.width + 1e-12
    return bool(near and anchor.width <= other.width and (anchor.signature == other.signature).all())


def _distinct(anchors: list[Anchor]) -> list[Anchor]:
    """Leaves out every peak that has a sharper one close by."""
    kept: list[Anchor] = []
    for anchor in sorted(anchors, key=lambda anchor: anchor.width):
        if not any(_covers(sharper, anchor) for sharper in kept):
            kept.append(anchor)
    return kept


def _pair_anchors(lines: Lines) -> tuple[list[Anchor], list[Anchor]]:
    """Anchors where E_i + E_j - p_0 is small: along a needle if p is almost light-like, in a well near threshold."""
    needles: list[Anchor] = []
    wells: list[Anchor] = []
    for i, j in combinations(range(len(lines)), 2):
        p, (first, second) = lines.shifts[i] - lines.shifts[j], lines.masses[[i, j]]
        mass, one = first + second, lines.signatures[i]
        if abs(square(p)) + mass**2 < NEEDLE * size_squared(p) and size_squared(p) > 1e-18:
            cone = float((abs(square(p)) + mass**2) / size_squared(p))
            needles += [
                Anchor(one, lines.shifts[i, 1:], first, p[1:], cone),
                Anchor(one, lines.shifts[j, 1:], second, -p[1:], cone),
            ]
        if abs(square(p) - mass**2) < WELL * first * second:
            width = float(np.sqrt(abs(square(p) - mass**2) * first * second) / mass)
            wells.append(Anchor(one, lines.shifts[i, 1:] - p[1:] * first / mass, width))
    return needles, wells


def _tables(lines: Lines, anchors: list[Anchor], scale: float) -> tuple[Floats, Integers, Floats]:
    signatures = np.array([anchor.signature for anchor in anchors])
    members = bases(signatures)
    routes, offsets = reroute(
        np.vstack([lines.signatures, signatures]),
        np.vstack([lines.shifts[:, 1:], [anchor.shift for anchor in anchors]]),
        members + len(lines),
    )
    table = np.array([[scale, a.width, a.cone, *frame_along(a.axis).ravel()] for a in anchors])
    return table, members, np.concatenate([routes, offsets], axis=2)
