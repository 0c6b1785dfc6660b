"""qais_integrate: a run on the iterations, and with the outputs, that Cuba's Vegas defines."""

import functools
import math
import os
from dataclasses import replace

import numpy as np

from .._files import read_state
from .._goal import Goal, Schedule
from .._run import Run
from ._call import Call, Conversation, Fail, InfiniteError, Integrand, say, set_outcome, view, warn
from ._progress import Progress, list_arguments
from ._sampling import advance
from ._settings import Settings
from ._slots import SLOTS, Slot, warm_start
from ._state_file import StateFile

_LAST_ONLY = 4  # a bit of `flags`
_LAST_GRID = 10
_MOST_ITERATIONS = 2**31 - 1  # `iter` has 32 bits


def integrate(call: Call) -> Conversation:
    """Runs iterations until the run is finished, and leaves the result so far however it ends."""
    if call.verbosity > 1:
        say(list_arguments(call))
    settings = Settings.current()
    state_path, result_path = settings.files(call)
    if result_path:
        _check_writable(result_path)
    file = StateFile.open(call)
    run, progress = _resume(call, *file.resumed) if file.resumed else _begin(call, settings, state_path, file)
    schedule, integrand = run.schedule, Integrand(call)
    assert schedule
    finished = run.finished
    try:
        while not finished:
            size, number = schedule.size(progress.iterations), progress.iterations + 1
            estimate = yield from advance(run, integrand, size, number)
            if not np.isfinite(estimate.error).all():
                raise InfiniteError(f"the sum of weight x f overflows in iteration {number}; scale the integrand down")
            run.end_iteration(estimate)
            progress.add(estimate)
            finished = run.finished
            if call.verbosity:
                say(progress.report(run.n_evals, run.estimate() or estimate))
            if not finished:
                file.update(call, run, progress, succeeded=False)
        file.update(call, run, progress, succeeded=run.converged)
    finally:
        _write_outputs(call, run, schedule, progress)
        if run.n_evals and 0 < abs(call.slot) <= _LAST_GRID:
            SLOTS[abs(call.slot)] = Slot(run.proposal(), _generation(run) + 1)
        integrand.warn_of_nan()
    _judge(call, run)
    if result_path:
        from .._result import result_of

        result_of(run, n_nonfinite=integrand.n_nan).save(result_path)


def _goal(call: Call, schedule: Schedule, spent: int = 0) -> Goal:
    if math.isnan(call.epsrel) or math.isnan(call.epsabs):
        raise ValueError(f"a tolerance is NaN: epsrel is {call.epsrel} and epsabs is {call.epsabs}")
    budget = max(_budget(schedule, call.maxeval, call.most_evals), spent)
    return Goal(max(call.epsrel, 0.0), max(call.epsabs, 0.0), budget, min(max(call.mineval, 0), budget))


@functools.lru_cache(64)
def _budget(schedule: Schedule, maxeval: int, most_evals: int) -> int:
    """Rounds maxeval up to the end of an iteration, short of one that is empty or that neval could not count."""
    if schedule.first > most_evals:
        raise ValueError(f"nstart is {schedule.first}, but must be at most {most_evals}")
    shrinking = (schedule.first - 1) // -schedule.increase + 1 if schedule.increase < 0 else _MOST_ITERATIONS
    limit = schedule.end(min(shrinking, _MOST_ITERATIONS))
    below, above = schedule.around(min(max(maxeval, 1), limit, most_evals))
    return above if above <= most_evals else below


def _begin(call: Call, settings: Settings, state_path: str, file: StateFile) -> tuple[Run, Progress]:
    schedule = Schedule(call.nstart, call.nincrease, bool(call.flags & _LAST_ONLY))
    start, generation = file.state, file.generation
    if state_path:
        loaded, start, generation = read_state(state_path), None, 1
        if loaded.ndim != call.ndim:
            raise ValueError(f"{state_path} holds a state of {loaded.ndim} dimensions, but ndim is {call.ndim}")
    elif start is None and call.slot <= _LAST_GRID:
        start, generation = warm_start(call.slot, call.ndim)
    run = Run.begin(
        call.ndim,
        _goal(call, schedule),
        seed=settings.seed(call, generation),
        state=loaded if state_path else settings.new_state(),
        estimator=settings.new_estimator(),
        schedule=schedule,
        start=start,
    )
    return run, Progress.none(call.ncomp)


def _resume(call: Call, run: Run, progress: Progress) -> tuple[Run, Progress]:
    assert run.schedule
    run.schedule = replace(run.schedule, last_only=bool(call.flags & _LAST_ONLY))
    if not run.schedule.last_only:
        run.last_iteration = None
    goal = _goal(call, run.schedule, run.n_evals)
    if goal != run.goal:
        run.retarget(goal)
    return run, progress


def _generation(run: Run) -> int:
    """See Settings.seed."""
    return run.seed[-1] if len(run.seed) > 2 else 0


def _check_writable(path: str) -> None:
    """Finding this out after the run would waste it."""
    folder = os.path.dirname(os.path.realpath(path))
    if os.path.isdir(path) or not (os.path.isdir(folder) and os.access(folder, os.W_OK)):
        raise OSError(f"cannot write the result file {path}: it is a folder, or its folder is missing or read-only")


def _write_outputs(call: Call, run: Run, schedule: Schedule, progress: Progress) -> None:
    call.neval = run.n_evals + call.n_evaluated
    if call.stopped == Fail.ABORTED:  # Cuba counts the whole batch of nbatch points
        before = schedule.end(progress.iterations)
        batches = (call.neval - before) // call.nbatch + 1
        call.neval = min(before + batches * call.nbatch, schedule.end(progress.iterations + 1))
    if estimate := run.estimate():
        view(call.integral, call.ncomp)[:] = estimate.value
        view(call.error, call.ncomp)[:] = estimate.error
        if call.prob:
            call.prob[0 : call.ncomp] = progress.probabilities()
        call.has_results = True


def _judge(call: Call, run: Run) -> None:
    if doubts := run.doubts:
        message = " ".join(f"{doubt.cause} {doubt.remedy}" for doubt in doubts)
        set_outcome(call, Fail.DOUBTFUL, message)
        warn(f"fail = 2. {message}", kind="doubt")
    else:
        set_outcome(call, Fail.OK if run.converged else Fail.NOT_CONVERGED)
