"""The errors of Cuba's Vegas and of the vegas package on each set of cases.

They do not change with QAIS and are slow to measure, so each set keeps them in a file:

    python -m benchmarks.peers SET ...      measures them again
"""

import argparse
import contextlib
import json
import time
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from . import cases
from ._caller import Caller
from ._figures import Errors, Run, errors
from .cases import Case
from .real_cuba import cuba_folder

BUDGETS = (10_000, 100_000, 1_000_000)
RUNS = dict(zip(BUDGETS, (24, 24, 12), strict=True))
TRIAL_RUNS = dict(zip(BUDGETS, (24, 8, 4), strict=True))  # of every schedule, to find the best one


class Schedule(NamedTuple):
    """How vegas spends a budget. The warm-up adapts its map, and is left out of the result."""

    warm_up_iterations: int
    warm_up_share: float
    restratify: bool = False


SCHEDULES = (Schedule(4, 0.1), Schedule(10, 0.3), Schedule(15, 0.5), Schedule(8, 0.3, restratify=True))


def recorded(case: Case, budget: int) -> dict[str, Errors]:
    """The errors on record, under "cuba" and "vegas"."""
    record = json.loads((cases.FOLDER / case.set_name / "peers.json").read_text())
    return {peer: Errors(**kinds) for peer, kinds in record[case.name][str(budget)].items()}


def run_vegas(case: Case, repeat: int, budget: int, schedule: Schedule = SCHEDULES[1]) -> Run:
    """The run numbered `repeat` of the vegas package, which evaluates the C integrand in batches."""
    import gvar
    import vegas

    calls = 0

    def counted(x: NDArray[np.float64]) -> NDArray[np.float64]:
        nonlocal calls
        calls += len(x)
        return case(x)

    integrand = vegas.lbatchintegrand(counted)
    iterations, share, restratify = schedule
    gvar.ranseed(repeat + 1)
    start = time.process_time()
    integrator = vegas.Integrator(case.bounds)
    integrator(integrand, nitn=iterations, neval=int(budget * share / iterations))
    integrator.set(neval=int(budget * (1 - share) / 4), alpha=0.2)
    if restratify:
        # It divides by a product over the axes, which underflows for a tiny estimate. The strata then stay.
        with contextlib.suppress(ZeroDivisionError):
            integrator = vegas.restratify(integrator, integrand, nitn=1)
    result = integrator(integrand, nitn=3 if restratify else 4)
    return Run(result.mean, result.sdev, calls, time.process_time() - start)


def measure(case: Case, budget: int) -> dict[str, Errors]:
    """Cuba with its usual arguments, and vegas with the schedule that suits this case and budget best."""
    with Caller(cuba_folder() / "libcuba.so", case) as cuba:
        cuba_runs = [cuba.sobol(repeat, budget) for repeat in range(RUNS[budget])]
    trials = {
        schedule: [run_vegas(case, repeat, budget, schedule) for repeat in range(TRIAL_RUNS[budget])]
        for schedule in SCHEDULES
    }
    best = min(trials, key=lambda schedule: errors(case, trials[schedule], budget).larger)
    rest = [run_vegas(case, repeat, budget, best) for repeat in range(TRIAL_RUNS[budget], RUNS[budget])]
    return {"cuba": errors(case, cuba_runs, budget), "vegas": errors(case, trials[best] + rest, budget)}


def _record(set_name: str) -> None:
    lines = []
    for case in cases.load(set_name).values():
        entry = {
            budget: {
                peer: {kind: float(f"{error:.3g}") for kind, error in found._asdict().items()}
                for peer, found in measure(case, budget).items()
            }
            for budget in BUDGETS
        }
        lines.append(f"  {json.dumps(case.name)}: {json.dumps(entry)}")
        print(lines[-1], flush=True)
    (cases.FOLDER / set_name / "peers.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Measures the peers' errors again, and records them.")
    parser.add_argument("sets", nargs="+", choices=cases.SETS)
    for name in parser.parse_args().sets:
        _record(name)
