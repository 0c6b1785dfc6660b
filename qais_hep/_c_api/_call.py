"""The C side's `Call` structure (c_api/call.h) as the engine sees it: arguments, batches, results and messages."""

import os
from collections import Counter
from collections.abc import Callable, Generator, Iterator
from enum import IntEnum
from typing import Any

import numpy as np

from .._core.arrays import Floats, address
from ._bridge import ffi, lib

Call = Any  # a cffi pointer
# An operation that needs values of the integrand. Each yield asks the C side to evaluate `call.batch`.
Conversation = Iterator[None]

_MOST_WARNINGS = 5
_warnings: Counter[str] = Counter()


class Fail(IntEnum):
    """The codes of qais.h that the engine gives."""

    OK = 0
    NOT_CONVERGED = 1
    DOUBTFUL = 2
    BAD_ARGUMENT = -3
    INFINITE = -4
    FILE_ERROR = -7
    ENGINE_ERROR = -8
    ABORTED = -99


class StoppedError(Exception):
    """The C side gave up a batch, and has written the reason itself."""


class InfiniteError(ValueError):
    """The integrand, or its integral, is infinite."""


def text(pointer: Any) -> str:
    """A C string in the file system's encoding; NULL gives ""."""
    return os.fsdecode(ffi.string(pointer)) if pointer else ""


def view(pointer: Any, size: int) -> Floats:
    """The caller's array of `size` doubles."""
    return np.frombuffer(ffi.buffer(pointer, 8 * size))


def set_outcome(call: Call, fail: Fail, message: str = "") -> None:
    """Gives the call its `fail` code, and what qais_last_error will say."""
    call.fail = fail
    call.message = _encoded(message)[: len(call.message) - 1]


def say(lines: str) -> None:
    """Prints on the host's standard output."""
    lib.print_text(False, _encoded(lines + "\n"))


def warn(message: str, kind: str = "") -> None:
    """Prints one line on the host's standard error. A program of many calls gets only a few of each `kind`."""
    if kind:
        _warnings[kind] += 1
        if _warnings[kind] > _MOST_WARNINGS:
            return
        if _warnings[kind] == _MOST_WARNINGS:
            message += " (This is the last warning of its kind.)"
    lib.print_text(True, _encoded(f"qais: warning: {' '.join(message.splitlines())}\n"))


def _encoded(message: str) -> bytes:
    return message.encode(errors="backslashreplace")


class Integrand:
    """The caller's function, evaluated on the C side. NaN counts as zero."""

    def __init__(self, call: Call) -> None:
        self._call = call
        self.n_nan = 0
        self._first_nan: list[float] = []

    @property
    def batch_size(self) -> int:
        """Enough points to hide the cost of a step and to fill the workers, yet few enough for the outer cache."""
        call = self._call
        nvec, width = min(call.nvec, call.nbatch), call.ndim + call.ncomp
        wanted = max(min(32768, (1 << 19) // width), 1024 * call.n_workers, nvec * max(call.n_workers, 1))
        size: int = min(wanted, (1 << 24) // width)
        return size - size % nvec if size > nvec else size

    def __call__(
        self, x: Floats, weight: Floats, iteration: int, redraw: Callable[[], Floats] | None = None
    ) -> Generator[None, None, Floats]:
        """The values (n, ncomp) at x (n, ndim).

        The integrand may write to its arguments. It gets `weight` (n,) itself, but a copy of x unless `redraw` can
        bring that back for a message.
        """
        call = self._call
        lent, values = x if redraw else x.copy(), np.zeros((len(x), call.ncomp))
        call.batch = (len(x), iteration, address(lent), address(weight), address(values))
        yield
        if call.stopped:
            raise StoppedError
        if not np.isfinite(values).all():
            self._clean(values, redraw or (lambda: x))
        call.n_evaluated = 0
        return values

    def _clean(self, values: Floats, points: Callable[[], Floats]) -> None:
        infinite = np.isinf(values)
        if infinite.any():
            point, component = np.argwhere(infinite)[0]
            which = f"component {component + 1} of the integrand" if values.shape[1] > 1 else "the integrand"
            raise InfiniteError(f"{which} is infinite ({values[point, component]}) at x = {points()[point].tolist()}")
        undefined = np.isnan(values)
        rows = np.flatnonzero(undefined.any(axis=1))
        self.n_nan += len(rows)
        self._first_nan = self._first_nan or points()[rows[0]].tolist()
        values[undefined] = 0

    def warn_of_nan(self) -> None:
        """Tells the user, once the call is over, how many points gave NaN."""
        if self.n_nan:
            warn(
                f"the integrand was NaN at {self.n_nan} of the points, which count as zero; "
                f"the first was x = {self._first_nan}.",
                kind="nan",
            )
