"""Feeds a run with the values of the caller's integrand."""

from collections.abc import Generator

from .._core.estimate import Estimate
from .._core.tally import Evaluation, Tally
from .._history import pooled
from .._run import Run
from ._call import Integrand


def advance(run: Run, integrand: Integrand, count: int, iteration: int) -> Generator[None, None, Estimate]:
    """Evaluates the `count` points of one iteration, and returns the estimate from them alone."""
    pieces, end = [], run.n_evals + count
    piece: Tally | None = None  # the iteration's part of the stage under way
    while run.n_evals < end:
        stage, start, stop = run.pending(end - run.n_evals)
        while start < stop:
            points = stage.draw(start, min(start + integrand.batch_size, stop))
            values = yield from integrand(points.x, points.weight / count, iteration)
            tally = stage.tally(start, points, Evaluation(values))
            run.take(tally)
            piece = piece.merged(tally) if piece else tally
            start += tally.size
        if piece and (run.stage is None or run.n_evals == end):
            whole = piece.size == stage.size
            pieces.append((piece.size, run.history[-1].estimate if whole else stage.estimate(piece)))
            piece = None
    return pooled(pieces)
