"""What every family of integrands is made with: pieces of C source, and a quadrature for the exact value."""

import itertools
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np
from scipy import integrate

Vector = Sequence[float]


class Integrand(NamedTuple):
    ndim: int
    formula: str
    body: list[str]  # the lines of `double f(const double *x, int d)`
    exact: float


def braces(values: Iterable[float]) -> str:
    return "{" + ", ".join(f"{value:.15g}" for value in values) + "}"


def arrays(**named: Iterable[float]) -> list[str]:
    return [f"static const double {name}[] = {braces(values)};" for name, values in named.items()]


def over_sum(term: str, result: str) -> list[str]:
    return ["double sum = 0;", f"for (int i = 0; i < d; i++) sum += {term};", f"return {result};"]


def over_product(factor: str) -> list[str]:
    return ["double product = 1;", f"for (int i = 0; i < d; i++) product *= {factor};", "return product;"]


def quad(f: Callable[[float], float], *edges: float) -> float:
    parts = [integrate.quad(f, a, b, epsabs=0, epsrel=1e-12, limit=500) for a, b in itertools.pairwise(edges)]
    value, error = np.sum(parts, axis=0)
    assert error < 1e-11 * abs(value)
    return float(value)
