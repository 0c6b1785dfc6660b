"""Puts a contour and maps together."""

from dataclasses import replace

import numpy as np

from ._arrays import Floats
from ._channels import plain_map, plan_channels
from ._contour import Contour, plan_contour
from ._lines import Lines
from ._minkowski import boost
from ._plan import Plan

ROOMY = 0.1  # the clearance between thresholds below which other frames are tried
MANY_THRESHOLDS = 24  # with more, some are close in any frame
TRIAL_POINTS = 2048
TRIAL_VELOCITIES = [speed * axis for speed in (0.5, -0.5, 1.2, -1.2) for axis in np.eye(3)]


def plain_plan(lines: Lines, open_cuts: set[tuple[int, ...]]) -> Plan:
    """One map, in the frame and routing given."""
    return Plan.of(lines, plain_map(lines), plan_contour(lines, open_cuts) if lines.loops == 1 else None)


def channel_plan(lines: Lines, open_cuts: set[tuple[int, ...]], scales: Floats, tails: float) -> Plan:
    """A channel for every peak; `plan_channels` explains `scales` and `tails`.

    Thresholds at different loop energies can almost touch in three-momentum. That is an accident of the frame, so then
    a few others are tried, and the one with the least variance is kept.
    """
    if lines.loops > 1:
        return Plan.of(lines, plan_channels(lines, scales, tails, []), None)

    def plan(lines: Lines, contour: Contour) -> Plan:
        return Plan.of(lines, plan_channels(lines, scales, tails, contour.narrows()), contour)

    contour = plan_contour(lines, open_cuts)
    plans = [plan(lines, contour)]
    if contour.clearance > ROOMY or len(contour.ellipsoids) > MANY_THRESHOLDS:
        return plans[0]
    for velocity in TRIAL_VELOCITIES:
        boosted = replace(lines, shifts=lines.shifts @ boost(velocity))
        plans.append(plan(boosted, plan_contour(boosted, open_cuts)))
    points = np.random.default_rng(0).random((TRIAL_POINTS, 3))
    return min(plans, key=lambda trial: float(np.linalg.norm(trial.evaluate(points))))
