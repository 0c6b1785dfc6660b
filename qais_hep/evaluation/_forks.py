"""Local worker processes. They are forked, so they inherit the integrand, whatever it holds."""

import multiprocessing.connection
import os
import signal
import threading
import warnings
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor
from typing import TypeVar

from ._integrand import Integrand
from ._workers import Failure, Parcel, Task, Workers, attempt, dead_worker

_T = TypeVar("_T")

_GRACE = 1.0  # seconds for a worker to finish sending a result

# In a worker: the integrand, and a lock that is free only while a task runs.
_inherited: tuple[Parcel[Integrand], threading.Lock]


class _PoolTask(Task[_T]):
    def cancel(self) -> None:
        """Closing the workers ends it. In Python 3.11 a pool whose workers exit trips over a cancelled future."""


class ForkedWorkers(Workers):
    """A process pool that leaves no orphans and does not wait for unwanted tasks.

    Each worker watches a pipe that only the coordinator holds open, and exits when that writes to it or dies.
    """

    def __init__(self, count: int, integrand: Integrand) -> None:
        reader, writer = self._lifeline = multiprocessing.Pipe(duplex=False)
        self._count, arguments = count, (integrand, reader.fileno(), writer.fileno())
        self._pool = ProcessPoolExecutor(count, multiprocessing.get_context("fork"), _start, arguments)

    def count(self) -> int:
        return self._count

    def submit(self, task: Callable[[Integrand], _T]) -> Task[_T]:
        try:
            with warnings.catch_warnings():  # idle BLAS and notebook threads are enough to set off the warning
                warnings.filterwarnings("ignore", ".*use of fork", DeprecationWarning)
                return _PoolTask(self._pool.submit(_run, task))
        except BrokenExecutor as error:
            raise dead_worker() from error

    def close(self) -> None:
        reader, writer = self._lifeline
        writer.send_bytes(b"")  # closing would not do, if another pool's workers have inherited this end
        self._pool.shutdown()
        reader.close()
        writer.close()


def _start(integrand: Integrand, reader: int, writer: int) -> None:
    global _inherited
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # a terminal sends Ctrl-C to all; the coordinator deals with it
    os.close(writer)
    _inherited = Parcel(integrand), threading.Lock()
    _inherited[1].acquire()
    threading.Thread(target=_watch, args=(reader,), daemon=True).start()


def _watch(lifeline: int) -> None:
    multiprocessing.connection.wait([lifeline])
    # Exiting halfway through sending a result would leave the pool waiting for the rest.
    _inherited[1].acquire(timeout=_GRACE)
    os._exit(1)


def _run(task: Callable[[Integrand], _T]) -> _T | Failure:
    integrand, between_tasks = _inherited
    between_tasks.release()
    outcome = attempt(task, integrand)
    between_tasks.acquire()
    return outcome
