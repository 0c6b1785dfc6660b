"""Any number and any kind of workers give the same bits, and their failures come home."""

import multiprocessing
import os
import select
import signal
import subprocess
import sys
import threading
import time
import traceback
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest

from qais_hep import Histogram, Integrator, integrate

SQUARE = [(0, 1)] * 2


def bits(ndim=3, **options):
    matrix = np.random.default_rng(0).random((ndim, ndim)) / ndim  # in 20 dimensions BLAS rounds by the batch's size
    histograms = {"x": Histogram(lambda x: x[:, 0], 3, (0, 1))}
    result = integrate(
        lambda x: {"a": np.exp(1j * (x @ matrix)[:, -1]), "b": np.where(x[:, 0] < 0.1, np.nan, x[:, 1])},
        [(0, 1)] * ndim,
        **{"rtol": 0, "max_evals": 8000, "seed": 1, "nonfinite": "zero", "histograms": histograms, **options},
    )
    return result.value, result.error, result.n_nonfinite, result.histograms["x"].value["a"].tolist()


@pytest.fixture(scope="module")
def spawned():
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as executor:
        yield executor


@pytest.mark.parametrize("options", [{}, {"ndim": 20}, {"max_batch": 37}, {"estimator": "shots"}], ids=str)
def test_forks_threads_and_processes_give_the_serial_bits(options, spawned):
    with ThreadPoolExecutor(3) as threads:
        serial = bits(**options)
        for workers in (3, threads, spawned):
            assert bits(**options, workers=workers) == serial


def test_functions_of_one_point_give_the_serial_bits():
    runs = [integrate(sum, SQUARE, vectorized=False, rtol=0, max_evals=3000, seed=1, workers=n) for n in (1, 2, -1)]
    assert len({(run.value, run.error) for run in runs}) == 1


def test_forks_do_all_the_evaluating_and_need_no_pickle():
    parent, lock = os.getpid(), threading.Lock()
    result = integrate(lambda x: np.full(len(x), lock and os.getpid() != parent), SQUARE, workers=2, seed=1)
    assert result.value == pytest.approx(1, rel=1e-2)


def test_workers_return_sums_once_the_state_is_learned():
    class Listening(ThreadPoolExecutor):
        def submit(self, *arguments):
            futures.append(super().submit(*arguments))
            return futures[-1]

    futures, state = [], Integrator(lambda x: x[:, 0], SQUARE, seed=1).train(2000)
    with Listening(2) as executor:
        integrate(lambda x: x[:, 0], SQUARE, state=state, rtol=0, max_evals=10**6, seed=1, workers=executor)
    tallies = [future.result()[0].tally for future in futures]
    assert sum(tally.size for tally in tallies if not tally.samples) > 0.8e6


@pytest.mark.parametrize("forked", [True, False])
def test_an_exception_arrives_with_its_type_and_traceback(forked, spawned):
    class AwkwardError(ArithmeticError):
        def __init__(self, mass, width):
            super().__init__(f"no resonance at {mass} with {width}")

    def matrix_element(x):
        raise AwkwardError(91, 2.5)

    with pytest.raises(ArithmeticError, match="no resonance at 91") as caught:
        integrate(matrix_element, SQUARE, workers=2 if forked else spawned)
    assert "in matrix_element" in "".join(traceback.format_exception(caught.value))


def test_an_integrand_that_cannot_travel_is_explained(spawned):
    lock = threading.Lock()
    with pytest.raises(TypeError, match=r"cannot be sent to other processes.*lock.*workers=N"):
        integrate(lambda x: lock and x, SQUARE, workers=spawned)


def test_a_fork_that_dies_fails_clearly_and_the_run_can_go_on(tmp_path):
    calls = []

    def f(x):
        calls.append(None)
        if len(calls) > 3 and not (tmp_path / "died").exists():
            (tmp_path / "died").touch()
            os.kill(os.getpid(), signal.SIGKILL)
        return x[:, 0]

    before, integrator = multiprocessing.active_children(), Integrator(f, SQUARE, workers=2, seed=1)
    with pytest.raises(RuntimeError, match="worker process died"):
        integrator.integrate(rtol=0, max_evals=8000)
    result = integrator.integrate(rtol=0, max_evals=8000 - integrator.n_evals)
    assert result.value == integrate(f, SQUARE, rtol=0, max_evals=8000, seed=1).value
    assert set(multiprocessing.active_children()) <= set(before)


@pytest.mark.filterwarnings("error::pytest.PytestUnhandledThreadExceptionWarning")
def test_a_failure_with_tasks_still_queued_ends_the_forks_quietly():
    calls, before = [], multiprocessing.active_children()

    def f(x):
        calls.append(time.sleep(0.06))
        return x[:, 0] if len(calls) < 3 else None

    with pytest.raises(TypeError, match="not None"):
        integrate(f, SQUARE, workers=2, max_batch=16, seed=1)
    assert set(multiprocessing.active_children()) <= set(before)


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGKILL])
def test_busy_forks_end_with_their_coordinator(stop):
    script = """if True:
        import os, signal, time, qais_hep
        signal.signal(signal.SIGINT, signal.default_int_handler)
        qais_hep.integrate(lambda x: os.write(1, b"!") and time.sleep(100), [(0, 1)], workers=2)"""
    with subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE, bufsize=0) as process:
        assert process.stdout.read(1) == b"!"
        process.send_signal(stop)
        assert select.select([process.stdout], [], [], 30)[0], "a worker still holds the pipe open"
        assert process.stdout.read() == b""
