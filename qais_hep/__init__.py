"""Quantum Adaptive Importance Sampling, simulated classically. Start with `integrate`."""

import importlib
from typing import TYPE_CHECKING

# Each name is imported when it is first used, so that a C caller pays for none of them.
_HOMES = {
    "integrate": "._integrate",
    "Integrator": "._integrator",
    "Result": "._result",
    "Histogram": "._histograms",
    "Observed": "._histograms",
    "load": "._files",
    "merge": "._merge",
    "FileFormatError": "._storage",
    "MPS": ".states.mps",
    "MPSCircuit": ".states.mps._circuit",
    "PQC": ".states.pqc",
    "Ansatz": ".states.pqc",
    "Training": ".states.pqc",
    "TrainedPQC": ".states.pqc",
    "Grid": "._grid",
    "Density": ".estimators._density",
    "Shots": ".estimators._shots",
    "Counts": ".estimators._counts",
}
_SUBMODULES = ("physics", "plots")

__all__ = [
    "MPS",
    "PQC",
    "Ansatz",
    "Counts",
    "Density",
    "FileFormatError",
    "Grid",
    "Histogram",
    "Integrator",
    "MPSCircuit",
    "Observed",
    "Result",
    "Shots",
    "TrainedPQC",
    "Training",
    "integrate",
    "load",
    "merge",
]

if TYPE_CHECKING:
    from . import physics as physics
    from . import plots as plots
    from ._files import load
    from ._grid import Grid
    from ._histograms import Histogram, Observed
    from ._integrate import integrate
    from ._integrator import Integrator
    from ._merge import merge
    from ._result import Result
    from ._storage import FileFormatError
    from .estimators._counts import Counts
    from .estimators._density import Density
    from .estimators._shots import Shots
    from .states.mps import MPS
    from .states.mps._circuit import MPSCircuit
    from .states.pqc import PQC, Ansatz, TrainedPQC, Training

    __version__: str
else:

    def __getattr__(name: str) -> object:
        if name in _SUBMODULES:
            return importlib.import_module(f".{name}", __name__)
        if name == "__version__":
            return importlib.import_module("importlib.metadata").version("qais-hep")
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        globals()[name] = getattr(importlib.import_module(_HOMES[name], __name__), name)
        return globals()[name]

    def __dir__() -> list[str]:
        return [*__all__, *_SUBMODULES, "__version__"]
