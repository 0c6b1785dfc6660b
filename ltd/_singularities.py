"""Refuses integrals that diverge, and thresholds that no contour here can pass."""

import warnings
from itertools import product

import numpy as np

from ._arrays import Integers
from ._lines import Lines, bases, reroute
from ._minkowski import ON_SHELL, RESOLVED, ROUNDING, TYPED, size_squared, square
from ._vertices import Cuts


def count_powers(lines: Lines) -> float:
    """Checks every region in which k loop momenta are large, or vanish along with massless lines.

    Returns the largest k / |degree of divergence|, which sets the tails that a radial map needs.
    """
    routes, offsets = reroute(lines.signatures, lines.shifts, bases(lines.signatures))
    noise = ROUNDING**2 * size_squared(lines.shifts).max()
    can_vanish = (lines.masses == 0) & (size_squared(offsets) <= max(noise, ON_SHELL**2 * size_squared(offsets).max()))
    slowest = 0.0
    for selection in sorted(product((False, True), repeat=lines.loops), key=sum)[1:]:
        scaled, loops = np.array(selection), sum(selection)
        large = min(np.asarray(routes[:, :, scaled].any(axis=2)), key=np.count_nonzero)
        soft = max(can_vanish & ~routes[:, :, ~scaled].any(axis=2), key=np.count_nonzero)
        if large.sum() <= 2 * loops:
            raise ValueError(
                f"the integral is ultraviolet divergent: {_loops(loops)} through only "
                f"{lines.named(np.flatnonzero(large))}, and at least {2 * loops + 1} propagators are needed"
            )
        if soft.sum() >= 2 * loops:
            raise ValueError(
                f"the integral is infrared divergent (soft): the massless {lines.named(np.flatnonzero(soft))} "
                "vanish together; give them a mass, or let momentum enter between them"
            )
        slowest = max(slowest, loops / (2 * large.sum() - 4 * loops), loops / (4 * loops - 2 * soft.sum()))
    return float(slowest)


def _loops(count: int) -> str:
    return "a loop runs" if count == 1 else f"{count} loops run"


def check_cuts(lines: Lines, cuts: Cuts) -> set[tuple[int, ...]]:
    """Checks the momentum through every cut against its masses. Returns the lines of each open cut."""
    invariants, sizes = square(cuts.momenta), size_squared(cuts.momenta)
    excess = invariants - cuts.masses**2
    # Massless cuts without momentum are soft regions, which count_powers has judged.
    flows = sizes > max(ON_SHELL**2 * sizes.max(), ROUNDING**2 * size_squared(lines.shifts).max())
    touching = flows & (np.abs(excess) <= ON_SHELL * sizes)
    pairs = flows & np.array([len(members) == 2 for members in cuts.lines])
    if cause := _divergence(lines, [cuts.lines[index] for index in np.flatnonzero(pairs & touching)], ON_SHELL):
        raise ValueError(f"the integral is {cause}; another mass, or an off-shell leg, would regulate it")
    for index in np.flatnonzero(flows & (cuts.masses > 0) & (np.abs(invariants) + cuts.masses**2 < RESOLVED * sizes)):
        raise ValueError(
            f"the integral is too close to a collinear divergence: the masses of {lines.named(cuts.lines[index])} are "
            f"below {RESOLVED**0.5:.0e} of the light-like momentum through them, which double precision cannot resolve"
        )
    if lines.loops > 1 and (touching | flows & (excess > 0)).any():
        index = np.where(flows, excess / np.where(flows, sizes, 1), -np.inf).argmax()
        where = "is exactly at its threshold, where it may be infrared divergent" if touching[index] else "is open"
        raise ValueError(
            f"thresholds are supported at one loop only, and this graph has {lines.loops} loops: the cut through "
            f"{lines.named(cuts.lines[index])} {where} (p^2 = {invariants[index]:.6g}, "
            f"threshold {cuts.masses[index] ** 2:.6g})"
        )
    close = pairs & (np.abs(excess) <= TYPED * sizes)
    if cause := _divergence(lines, [cuts.lines[index] for index in np.flatnonzero(close)], TYPED):
        warnings.warn(
            f"the integral is finite only by the sixth or later digits of its momenta; up to those it is {cause}",
            RuntimeWarning,
            stacklevel=3,
        )
    # Past a threshold the integral moves by sqrt(excess), but only by about the excess if one line is massless.
    gentle = np.array([not lines.masses[members].all() for members in cuts.lines])
    negligible = ROUNDING * sizes + ON_SHELL * gentle * cuts.masses**2
    return {tuple(cuts.lines[index].tolist()) for index in np.flatnonzero(flows & (excess > negligible))}


def _divergence(lines: Lines, pairs: list[Integers], tolerance: float) -> str | None:
    """How the integral diverges, if it does, given the pairs of lines that are at their threshold."""
    for pair in pairs:
        if not lines.masses[pair].any():
            return (
                f"infrared divergent (collinear): a light-like momentum enters between the massless {lines.named(pair)}"
            )
    # Two lines at their threshold are on shell at one point; a third one on shell there makes a divergence.
    for i, j in pairs:
        chain = np.flatnonzero((lines.signatures == lines.signatures[i]).all(axis=1))
        relative = lines.shifts - lines.shifts[i]
        momenta = relative - relative[j] * lines.masses[i] / (lines.masses[i] + lines.masses[j])
        on_shell = np.abs(square(momenta) - lines.masses**2) <= tolerance * size_squared(momenta)
        met = [k for k in chain if k in (i, j) or on_shell[k]]
        lightest = min(met, key=lambda k: lines.masses[k])
        if len(met) > 2 and lines.masses[lightest] <= 10 * ON_SHELL * lines.masses[met].max():
            return (
                f"infrared divergent (soft): {lines.named(met)} are all on shell where {lines.named([lightest])} "
                "vanishes, which is massless or too light to resolve"
            )
        if len(met) > 2 and tolerance <= ON_SHELL:
            return f"divergent: {lines.named(met)} are on shell together, at the threshold of {lines.named([i, j])}"
    return None
