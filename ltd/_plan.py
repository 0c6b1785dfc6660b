"""Gathers the tables that the kernel reads, and calls it."""

from dataclasses import dataclass
from importlib import import_module
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._arrays import Floats
from ._channels import Channels
from ._contour import Contour
from ._lines import Lines
from ._recursion import compile_steps

# Ctrl-C is noticed between two calls of the kernel.
BATCH = 2048


@dataclass(frozen=True)
class Plan:
    """The fields of the kernel's Plan (causal_kernel.h), kept as arrays so that an integrand can be pickled."""

    numbers: dict[str, float]
    tables: dict[str, NDArray[Any]]

    @classmethod
    def of(cls, lines: Lines, channels: Channels, contour: Contour | None) -> "Plan":
        """`contour` is None beyond one loop."""
        numbers: dict[str, float] = {
            "loops": lines.loops,
            "lines": len(lines),
            "anchors": len(channels.anchors),
            "channels": len(channels.members),
            "smooth_poles": channels.smooth_poles,
            "power": channels.power,
        }
        reals = {"masses": lines.masses, "anchor_rows": channels.anchors, "routes": channels.routes}
        integers: dict[str, Any] = {"members": channels.members}
        if contour is None:
            integers["code"], reals["inflows"] = compile_steps(lines)
            numbers["steps"] = len(reals["inflows"])
        else:
            numbers.update(pairs=len(contour.closed), ellipsoids=len(contour.ellipsoids), sources=len(contour.sources))
            reals.update(gaps=contour.gaps, ellipsoid_rows=contour.ellipsoids, source_rows=contour.sources)
            integers.update(closed=contour.closed, outside=contour.outside)
        tables: dict[str, NDArray[Any]] = {name: np.array(rows, np.float64, order="C") for name, rows in reals.items()}
        return cls(numbers, tables | {name: np.array(rows, np.intc, order="C") for name, rows in integers.items()})

    @property
    def is_complex(self) -> bool:
        return bool(self.numbers.get("sources"))

    def evaluate(self, x: Floats) -> NDArray[Any]:
        """The kernel's values (n,) at contiguous points (n, 3 loops)."""
        kernel = import_module("._causal_kernel", __package__)
        view = kernel.ffi.from_buffer
        tables = {name: view("int[]" if a.dtype == np.intc else "double[]", a) for name, a in self.tables.items()}
        plan = kernel.ffi.new("Plan *", self.numbers | tables)
        values = np.empty(len(x), np.complex128 if self.is_complex else np.float64)
        for start in range(0, len(x), BATCH):
            points, out = x[start : start + BATCH], values[start : start + BATCH]
            if kernel.lib.ltd_evaluate(plan, len(points), view("double[]", points), view("double[]", out)):
                raise MemoryError("no memory for the causal sum")
        return values
