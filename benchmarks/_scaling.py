"""How time and memory grow with the evaluations and with the dimension."""

import dataclasses
import math

from . import cases
from ._caller import Caller
from ._figures import Run
from ._setup import Setup, on_own_cores
from .cases import Case
from .report import rounded, table

LONG_CASE = "product_peak"
BUDGETS = (10**5, 10**6, 10**7, 10**8)
# These C functions take any dimension. Cuba's Sobol points end at 40, where it gives NaN for the camel.
DIMENSIONS = {"polynomial": (2, 5, 10, 20, 40), "camel": (2, 5, 10, 20)}
WIDE_BUDGET = 10**6


def sections(setup: Setup) -> dict[str, str]:
    def measure(job: tuple[Case, int]) -> tuple[Run, Run]:
        case, budget = job
        with Caller(setup.qais, case) as qais, Caller(setup.cuba, case) as cuba:
            qais.seeded(0, 1000)  # start-up is no part of the growth
            return qais.seeded(0, setup.budget(budget)), cuba.sobol(0, setup.budget(budget))

    standard = cases.load("standard")
    long = [(standard[LONG_CASE], budget) for budget in BUDGETS]
    wide = [
        (dataclasses.replace(standard[name], ndim=ndim, exact=math.nan), WIDE_BUDGET)
        for name, dimensions in DIMENSIONS.items()
        for ndim in (dimensions[:1] if setup.quick else dimensions)
    ]
    jobs = long[::-1] + wide
    runs = dict(zip(jobs, on_own_cores(measure, jobs), strict=True))
    by_budget = table(
        [f"Evaluations of `{LONG_CASE}`", "QAIS, ns a point", "Cuba, ns a point", "QAIS, peak MB", "Cuba, peak MB"],
        (
            [f"{job[1]:,}", *(_nanoseconds(run) for run in runs[job]), *(f"{run.megabytes:.0f}" for run in runs[job])]
            for job in long
        ),
    )
    by_dimension = table(
        [f"Dimensions, at {WIDE_BUDGET:,} evaluations", "QAIS, ns a point and axis", "Cuba, ns a point and axis"],
        (
            [f"`{case.name}`, {case.ndim}", *(_nanoseconds(run, case.ndim) for run in runs[case, budget])]
            for case, budget in wide
        ),
    )
    return {"scaling": f"{by_budget}\n\n{by_dimension}"}


def _nanoseconds(run: Run, axes: int = 1) -> str:
    return rounded(1e9 * run.seconds / run.calls / axes)
