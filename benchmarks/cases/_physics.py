"""Families of integrands from phase space and from loops."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ._integrand import Integrand, Vector, braces, quad

# Resonances.


def resonances(groups: Sequence[Sequence[int]], poles: Vector, width: float) -> Integrand:
    def average(count: int, pole: float) -> float:
        integral = quad(lambda s: (-math.log(s)) ** (count - 1) / (1 + ((s - pole) / width) ** 2), 0, pole, 1)
        return integral / math.factorial(count - 1)

    pairs = list(zip(groups, poles, strict=True))
    body = ["double product = 1;"]
    for group, pole in pairs:
        body.append(f"product /= 1 + sq(({' * '.join(f'x[{axis}]' for axis in group)} - {pole}) / {width});")
    exact = math.prod(average(len(group), pole) for group, pole in pairs)
    formula = "A Breit-Wigner peak in the product of each group of axes"
    return Integrand(sum(map(len, groups)), formula, [*body, "return product;"], exact)


def interference(first: complex, second: complex) -> Integrand:
    """|1/(s12 - first) - 1/(s23 - second)|^2 over a Dalitz triangle; the integral over s23 is a logarithm."""

    def over_s23(s12: float) -> float:
        amplitude, logarithm = 1 / (s12 - first), np.log(1 - (1 - s12) / second)
        cross = (amplitude.conjugate() * logarithm).real
        return float((1 - s12) * abs(amplitude) ** 2 - 2 * cross + logarithm.imag / second.imag)

    body = [
        "double s12 = x[0], s23 = (1 - s12) * (1 - x[1]);",
        f"double a = s12 - {first.real}, b = s23 - {second.real}, g = {first.imag}, h = {second.imag};",
        "return (1 - s12) * (sq(a - b) + sq(g - h)) / ((a * a + g * g) * (b * b + h * h));",
    ]
    exact = quad(over_s23, 0, *sorted([first.real, 1 - second.real]), 1)
    return Integrand(2, "Two resonances that interfere in a Dalitz plot", body, exact)


# Loops.


class Line(NamedTuple):
    source: int
    sink: int
    signature: Sequence[int]
    shift: Vector = (0,)
    mass: float = 0


def loop(formula: str, lines: Sequence[Line], exact: float) -> Integrand:
    loops, vertices = len(lines[0].signature), 1 + max(max(line.source, line.sink) for line in lines)
    edges = [f"    {{{e.source}, {e.sink}, {braces(e.signature)}, {braces(e.shift)}, {e.mass}}}," for e in lines]
    body = [
        "static const Edge graph[] = {",
        *edges,
        "};",
        f"return causal(x, {loops}, graph, {len(lines)}, {vertices});",
    ]
    return Integrand(3 * loops, formula, body, exact)


def ladder(momentum: list[float], left: list[float], right: list[float], loops: int) -> list[Line]:
    """The massless ladder with four legs, through which `momentum` flows."""

    def signature(plus: int, minus: int) -> list[int]:
        return [(k == plus) - (k == minus) for k in range(loops)]

    shifts = [left, *[[0.0]] * (loops - 1), right]
    lines = [Line(2 * k, 2 * k + 1, signature(k - 1, k), shift) for k, shift in enumerate(shifts)]
    for k in range(loops):
        lines += [Line(2 * k, 2 * k + 2, signature(k, -1)), Line(2 * k + 1, 2 * k + 3, signature(-1, k), momentum)]
    return lines
