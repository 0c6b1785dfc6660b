"""What the parts of the benchmark measure, and how they share the cores."""

import os
import queue
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

from . import cases
from .cases import Case
from .report import cores

Job = TypeVar("Job")
Outcome = TypeVar("Outcome")


@dataclass(frozen=True)
class Setup:
    """The two libraries that export Vegas. A quick setup only shows that a part works: its figures mean nothing."""

    qais: Path
    cuba: Path
    quick: bool = False

    def cases(self, set_name: str) -> list[Case]:
        found = list(cases.load(set_name).values())
        return found[:1] if self.quick else found

    def repeats(self, count: int) -> range:
        return range(min(count, 2) if self.quick else count)

    def budget(self, evaluations: int) -> int:
        return min(evaluations, 5_000) if self.quick else evaluations


def on_own_cores(work: Callable[[Job], Outcome], jobs: Sequence[Job]) -> list[Outcome]:
    """Does the jobs side by side. Each, with the programs that it starts, is held to a core of its own."""
    free: queue.SimpleQueue[int] = queue.SimpleQueue()
    for core in cores():
        free.put(core)
    with ThreadPoolExecutor(len(cores()), initializer=lambda: os.sched_setaffinity(0, [free.get()])) as pool:
        return list(pool.map(work, jobs))
