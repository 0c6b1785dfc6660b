"""What a second worker gains, how many a run can use, and the memory for many components.

    python -m benchmarks.workers [--write]

The speed-up is in wall-clock time, so it needs two idle cores. The shares are of CPU time.
"""

import argparse
import resource
import subprocess
import sys
import time
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

import qais_hep

from .report import DOCS, publish, rounded, table

COST = 100e-6  # seconds of CPU for each point
BOUNDS = [(0, 1)] * 4
EVALUATIONS = 100_000
MANY_COMPONENTS = """
import resource, numpy as np, qais_hep
slopes = np.linspace(1, 2, 10_000)
qais_hep.integrate(lambda x: np.exp(-x[:, :1] * slopes) * x[:, 1:2], [(0, 1)] * 4, rtol=0, max_evals=100_000, seed=1)
print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)
"""


class Timing(NamedTuple):
    wall: float
    coordinator: float  # CPU seconds
    workers: float  # CPU seconds
    value: float


def three_peaks(x: NDArray[np.float64]) -> Any:
    return np.exp(-np.sum((x[:, :, None] - [0.25, 0.5, 0.75]) ** 2, axis=1) / 0.01).sum(axis=1)


def costly(x: NDArray[np.float64]) -> Any:
    until = time.thread_time() + COST * len(x)
    while time.thread_time() < until:
        pass
    return three_peaks(x)


def timed(workers: int, state: Any) -> Timing:
    def clocks() -> NDArray[np.float64]:
        children = resource.getrusage(resource.RUSAGE_CHILDREN)
        return np.array([time.perf_counter(), time.process_time(), children.ru_utime + children.ru_stime])

    before = clocks()
    result = qais_hep.integrate(
        costly, BOUNDS, rtol=0, max_evals=EVALUATIONS, seed=1, state=state, workers=workers, progress=False
    )
    wall, coordinator, children = (clocks() - before).tolist()
    return Timing(wall, coordinator, children, result.value)


def row(name: str, state: Any) -> list[str]:
    one, two = timed(1, state), min(timed(2, state) for _ in range(2))
    if one.value != two.value:
        raise RuntimeError(f"one worker gave {one.value!r}, and two gave {two.value!r}")
    share = two.coordinator / (two.coordinator + two.workers)
    return [name, f"{one.wall / two.wall:.2f}", f"{rounded(100 * share)}%", rounded(1 + 1 / share)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--write", action="store_true", help="put the figures into docs/clusters.md")
    write = parser.parse_args().write
    kilobytes = int(subprocess.run([sys.executable, "-c", MANY_COMPONENTS], capture_output=True, check=True).stdout)
    trained = qais_hep.Integrator(three_peaks, BOUNDS, seed=0).train(50_000)
    header = ["Run", "Speed-up on 2 workers", "Serial share s", "Workers at half efficiency, 1 + 1/s"]
    text = (
        f"Three peaks in {len(BOUNDS)} dimensions, {COST * 1e6:.0f} microseconds a point, {EVALUATIONS:,} evaluations. "
        "The serial share is the coordinator's part of all CPU time.\n\n"
        + table(header, [row("Learning included", "mps"), row("From a trained state", trained)])
        + f"\n\nOne process that integrates 10,000 components with 100,000 evaluations peaks at {kilobytes // 1024} MB."
    )
    print(text)
    if write:
        publish(DOCS / "clusters.md", "workers", text, "python -m benchmarks.workers --write")


if __name__ == "__main__":
    main()
