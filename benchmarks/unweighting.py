"""Unweighting efficiency of the learned state, beside that of the `vegas` map."""

import argparse
import itertools
from collections.abc import Callable

import numpy as np
import vegas
from numpy.typing import NDArray

import qais_hep

from .cases import Case, load
from .report import DOCS, publish, rounded, table

Floats = NDArray[np.float64]

CASES = ("dalitz", "four_body")
TRAINING = 200_000
OVERWEIGHT = 1e-3
BATCH = 100_000
# `vegas` is given the best of these (nitn, beta, maxinc_axis), chosen on a seed of its own. The first is its default.
VEGAS_SETTINGS = list(itertools.product((10, 5, 20), (0.75, 0.0), (1000, 100)))


def efficiency(weights: Floats, overweight: float = OVERWEIGHT) -> float:
    """Events per trial under the lowest ceiling c with sum(max(|w| - c, 0)) <= overweight * sum(|w|)."""
    sizes = np.sort(np.abs(weights))[::-1]
    ceiling = np.max((np.cumsum(sizes) - overweight * sizes.sum()) / np.arange(1, len(sizes) + 1))
    return float(np.minimum(sizes / ceiling, 1).mean())


def qais_weights(case: Case, seed: int, trials: int) -> Floats:
    state = qais_hep.Integrator(case, case.bounds, seed=seed).train(TRAINING)

    def weigh(u: Floats) -> Floats:
        x, density = state.transform(u)
        return case(x) / density

    return _weights(weigh, case.ndim, seed, trials)


def vegas_weights(case: Case, seed: int, trials: int, setting: tuple[int, float, int]) -> Floats:
    """Draws from the trained map alone, as event generators do."""
    nitn, beta, increments = setting
    integrator = vegas.Integrator(case.bounds, ran_array_generator=np.random.default_rng(seed).random)
    integrand = vegas.lbatchintegrand(lambda x: case(x))
    integrator(integrand, nitn=nitn, neval=TRAINING // nitn, beta=beta, maxinc_axis=increments)

    def weigh(u: Floats) -> Floats:
        x, jacobian = np.empty_like(u), np.empty(len(u))
        integrator.map.map(u, x, jacobian)
        return case(x) * jacobian

    return _weights(weigh, case.ndim, seed, trials)


def _weights(weigh: Callable[[Floats], Floats], ndim: int, seed: int, trials: int) -> Floats:
    rng = np.random.default_rng([seed, 1])
    return np.concatenate([weigh(rng.random((BATCH, ndim))) for _ in range(-(-trials // BATCH))])


def row(case: Case, runs: int, trials: int) -> list[str]:
    setting = max(VEGAS_SETTINGS, key=lambda setting: efficiency(vegas_weights(case, runs, trials // 2, setting)))
    ours = [efficiency(qais_weights(case, seed, trials)) for seed in range(runs)]
    theirs = [efficiency(vegas_weights(case, seed, trials, setting)) for seed in range(runs)]
    return [f"`{case.name}`", _spread(ours), _spread(theirs), rounded(float(np.median(ours) / np.median(theirs)))]


def _spread(efficiencies: list[float]) -> str:
    least, median, most = (rounded(100 * float(value)) for value in np.quantile(efficiencies, [0, 0.5, 1]))
    return f"{median}% ({least} to {most})"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", default=CASES, help="names in the standard set")
    parser.add_argument("--runs", type=int, default=5)
    parser.add_argument("--trials", type=int, default=4_000_000, help="fresh points that measure each efficiency")
    parser.add_argument("--write", action="store_true", help="put the table into docs/events.md")
    options = parser.parse_args()
    rows = [row(load("standard")[name], options.runs, options.trials) for name in options.cases]
    text = table(["Integrand", "QAIS", f"`vegas` {vegas.__version__} map", "Ratio"], rows) + (
        f"\n\nMedian and range of {options.runs} runs, each with {TRAINING:,} training evaluations, "
        f"{options.trials:,} fresh trials and {OVERWEIGHT:.1%} of the total left overweight. "
        f"`vegas` has the best of {len(VEGAS_SETTINGS)} settings for each integrand."
    )
    print(text)
    if options.write:
        publish(DOCS / "events.md", "unweighting", text, "python -m benchmarks.unweighting --write")


if __name__ == "__main__":
    main()
