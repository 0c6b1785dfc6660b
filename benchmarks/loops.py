"""Every reference loop integral, and random massless kinematics, integrated to a tolerance."""

import argparse
import time
from typing import Any

import numpy as np

import ltd
import qais_hep

from . import loop_oracles as oracles
from .report import DOCS, publish, rounded, table

MAX_EVALS = 10_000_000


def pulls(result: qais_hep.Result, exact: complex) -> list[float]:
    """The deviations, in errors, of the parts that have an error."""
    miss, error = complex(result.value) - exact, complex(result.error)
    return [abs(part) / size for part, size in [(miss.real, error.real), (miss.imag, error.imag)] if size]


def cpu_time(f: ltd.Integrand) -> float:
    """Seconds for one point."""
    x = np.random.default_rng(0).random((8192, f.ndim))
    times = []
    for _ in range(3):
        start = time.process_time()
        f(x)
        times.append(time.process_time() - start)
    return min(times) / len(x)


def measure(f: ltd.Integrand, exact: complex, rtol: float, seeds: int) -> list[tuple[qais_hep.Result, complex]]:
    return [
        (qais_hep.integrate(f, f.bounds, rtol=rtol, max_evals=MAX_EVALS, seed=seed, progress=False), exact)
        for seed in range(seeds)
    ]


def summary(runs: list[tuple[qais_hep.Result, complex]]) -> list[Any]:
    evaluations = [result.n_evals for result, _ in runs]
    return [
        f"{sum(result.converged for result, _ in runs)} of {len(runs)}",
        rounded(float(np.median(evaluations))),
        rounded(max(evaluations)),
        f"{max(abs(result.value / exact - 1) for result, exact in runs):.0e}",
        f"{max(max(pulls(*run)) for run in runs):.1f}",
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=3, help="runs of each reference")
    parser.add_argument("--random", type=int, default=12, help="random graphs of each kind")
    parser.add_argument("--write", action="store_true", help="update docs/loops.md")
    args = parser.parse_args()

    rows, everything = [], []
    refused: dict[str, list[str]] = {}
    for name, entry in oracles.references().items():
        try:
            f = ltd.Integrand(ltd.read(oracles.REFERENCES, name=name))
        except ValueError as error:
            refused.setdefault(str(error).partition(",")[0], []).append(f"`{name}`")
            continue
        rtol = 1e-5 if name == "pentagon_P11" else 1e-2 if f.graph.loops > 2 else 1e-3
        runs = measure(f, complex(entry["real"], entry["imag"]), rtol, args.seeds)
        rows.append([f"`{name}`", f"{rtol:.0e}", *summary(runs), rounded(cpu_time(f) * 1e6)])
        everything += runs
    for kind in ("massless", "off_shell_scattering") if args.random else ():
        rng = np.random.default_rng(0)
        graphs = [oracles.random_one_loop(kind, 4 + index % 3, rng) for index in range(args.random)]
        integrands = [ltd.Integrand(graph) for graph in graphs]
        runs = [run for f in integrands for run in measure(f, oracles.one_loop_value(f.graph), 1e-3, 1)]
        cost = float(np.median([cpu_time(f) for f in integrands]))
        rows.append([f"random, {kind.replace('_', ' ')}, 4 to 6 legs", "1e-03", *summary(runs), rounded(cost * 1e6)])
        everything += runs

    deviations = np.concatenate([pulls(*run) for run in everything])
    header = [
        "Integral",
        "rtol",
        "Converged",
        "Evaluations, median",
        "Most",
        "Worst true error",
        "In errors",
        "µs a point",
    ]
    text = (
        f"{table(header, rows)}\n\nOf the {len(deviations)} real and imaginary parts, {np.mean(deviations < 1):.0%} "
        f"lie within one error of the exact value and {np.mean(deviations < 2):.0%} within two."
    )
    text += "".join(f"\nRefused, since {cause}: {', '.join(names)}." for cause, names in refused.items())
    print(text)
    if args.write:
        publish(DOCS / "loops.md", "loops", text, "python -m benchmarks.loops --write")


if __name__ == "__main__":
    main()
