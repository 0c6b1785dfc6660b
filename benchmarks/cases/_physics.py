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


def cascade(heavy: float, light: float, width: float) -> Integrand:
    """Four massless particles, with poles in s123 and s23 or in s12 and s34. The two angles give arctangents."""

    def peak(s: float, pole: float) -> float:
        return 1 / (1 + ((s - pole) / width) ** 2)

    def average(top: float) -> float:
        return width / top * (math.atan((top - light) / width) + math.atan(light / width))

    def over_s12(s123: float) -> float:
        def over_angles(share: float) -> float:
            rest = 1 - share
            chains = peak(s123, heavy) * average(s123 * rest) + peak(s123 * share, light) * average((1 - s123) * rest)
            return s123 * (1 - s123) * rest * chains

        return quad(over_angles, 0, 0.25, 0.5, 0.75, 1)

    def c_peak(s: str, pole: float) -> str:
        return f"(1 + sq(({s} - {pole}) / {width}))"

    body = [
        "double s123 = x[0], s12 = s123 * x[1], s23 = (s123 - s12) * x[2], s34 = (1 - s123) * (1 - x[1]) * x[3];",
        f"double chain = {c_peak('s123', heavy)} * {c_peak('s23', light)};",
        f"double pairs = {c_peak('s12', light)} * {c_peak('s34', light)};",
        "return (1 - s123) * (s123 - s12) * (1 / chain + 1 / pairs);",
    ]
    return Integrand(4, "Two chains of resonant decays", body, quad(over_s12, 0, light, heavy, 1))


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
