"""Families of test functions. Each gives C source and the exact integral from the same parameters."""

import itertools
import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from scipy import special

from ._integrand import Integrand, Vector, arrays, braces, over_product, over_sum, quad


class Peak(NamedTuple):
    share: float  # its integral over all space
    width: float
    centre: Vector


def _mass_inside(centre: Vector, sigma: float | Vector) -> float:
    """The share of an axis-parallel normal distribution that lies in the cube."""
    c, scale = np.array(centre), math.sqrt(2) * np.array(sigma)
    return float(np.prod((special.erf(c / scale) + special.erf((1 - c) / scale)) / 2))


def _sphere_area(ndim: int) -> float:
    return float(2 * math.pi ** (ndim / 2) / math.gamma(ndim / 2))


def _inverse_power(offset: float, a: Vector, power: float) -> float:
    """The integral of (offset + a.x)^-power, from s^-p = Int t^(p-1) exp(-s t) dt / Gamma(p)."""

    def transformed(t: float) -> float:
        return float(t ** (power - 1) * math.exp(-offset * t) * np.prod(special.exprel(-t * np.array(a))))

    return quad(transformed, 0, 1, 100, math.inf) / math.gamma(power)


# Genz's six families.


def oscillatory(a: Vector, phase: float) -> Integrand:
    exact = math.cos(phase + sum(a) / 2) * math.prod(2 * math.sin(k / 2) / k for k in a)
    return Integrand(len(a), "cos(phase + a.x)", arrays(a=a) + over_sum("a[i] * x[i]", f"cos({phase} + sum)"), exact)


def product_peak(a: Vector, u: Vector) -> Integrand:
    exact = math.prod((math.atan(k * c) + math.atan(k * (1 - c))) / k for k, c in zip(a, u, strict=True))
    body = arrays(a=a, u=u) + over_product("1 / (1 + sq(a[i] * (x[i] - u[i])))")
    return Integrand(len(a), "A Lorentzian on each axis", body, exact)


def corner_peak(a: Vector) -> Integrand:
    body = arrays(a=a) + over_sum("a[i] * x[i]", "pow(1 + sum, -d - 1)")
    return Integrand(len(a), "(1 + a.x)^-(d + 1)", body, _inverse_power(1, a, len(a) + 1))


def gaussian(a: Vector, u: Vector) -> Integrand:
    exact = _mass_inside(u, [1 / (math.sqrt(2) * k) for k in a]) * math.prod(math.sqrt(math.pi) / k for k in a)
    body = arrays(a=a, u=u) + over_sum("sq(a[i] * (x[i] - u[i]))", "exp(-sum)")
    return Integrand(len(a), "A Gaussian on each axis", body, exact)


def kink(a: Vector, u: Vector) -> Integrand:
    exact = math.prod((2 - math.exp(-k * c) - math.exp(-k * (1 - c))) / k for k, c in zip(a, u, strict=True))
    body = arrays(a=a, u=u) + over_sum("a[i] * fabs(x[i] - u[i])", "exp(-sum)")
    return Integrand(len(a), "A kink on each axis", body, exact)


def step(a: Vector, u: Vector) -> Integrand:
    exact = math.prod(math.expm1(k * c) / k for k, c in itertools.zip_longest(a, u, fillvalue=1))
    inside = " && ".join(f"x[{i}] < {c}" for i, c in enumerate(u))
    body = arrays(a=a) + over_sum("a[i] * x[i]", f"{inside} ? exp(sum) : 0")
    return Integrand(len(a), "exp(a.x), cut off along some axes", body, exact)


# Peaks.


def _peaks(formula: str, peaks: Sequence[Peak], term: Callable[[Peak, str], str], exact: float) -> Integrand:
    body = [*arrays(**{f"c{k}": peak.centre for k, peak in enumerate(peaks)}), "double sum = 0;"]
    body += [f"sum += {term(peak, f'dist2_to(x, d, c{k})')};" for k, peak in enumerate(peaks)]
    return Integrand(len(peaks[0].centre), formula, [*body, "return sum;"], exact)


def gaussian_peaks(*peaks: Peak) -> Integrand:
    def term(peak: Peak, r2: str) -> str:
        height = peak.share / (math.sqrt(2 * math.pi) * peak.width) ** len(peak.centre)
        return f"{height:.15g} * exp(-{r2} / (2 * sq({peak.width})))"

    exact = sum(peak.share * _mass_inside(peak.centre, peak.width) for peak in peaks)
    return _peaks("Gaussian peaks", peaks, term, exact)


def cusps(*peaks: Peak) -> Integrand:
    """The normalised exp(-r/w) is a mixture of Gaussians whose variance 2 w^2 t has t ~ Gamma((d + 1)/2)."""
    ndim = len(peaks[0].centre)

    def term(peak: Peak, r2: str) -> str:
        height = peak.share / (_sphere_area(ndim) * math.gamma(ndim) * peak.width**ndim)
        return f"{height:.15g} * exp(-sqrt({r2}) / {peak.width})"

    def mixture(t: float) -> float:
        inside = sum(peak.share * _mass_inside(peak.centre, peak.width * math.sqrt(2 * t)) for peak in peaks)
        return float(inside * t ** ((ndim - 1) / 2) * math.exp(-t) / math.gamma((ndim + 1) / 2))

    return _peaks("Peaks that fall as exp(-r)", peaks, term, quad(mixture, 0, 10, 200))


def power_law_peaks(*peaks: Peak) -> Integrand:
    """The normalised (1 + r^2/w^2)^-(d/2 + 1) is a mixture of Gaussians whose variance w^2 / 2t has t ~ Exp(1)."""
    ndim = len(peaks[0].centre)

    def term(peak: Peak, r2: str) -> str:
        height = peak.share * ndim / (_sphere_area(ndim) * peak.width**ndim)
        return f"{height:.15g} * pow(1 + {r2} / sq({peak.width}), -{ndim / 2 + 1})"

    def mixture(t: float) -> float:
        return math.exp(-t) * sum(
            peak.share * _mass_inside(peak.centre, peak.width / math.sqrt(2 * t)) for peak in peaks
        )

    return _peaks("Peaks that fall as a power of r", peaks, term, quad(mixture, 0, 0.01, 1, 50))


def wave_packet(k: Vector, centre: Vector, width: float) -> Integrand:
    c, scale = np.array(centre), math.sqrt(2) * width
    drift = 0.5j * scale * np.array(k)
    inside = (special.erf((1 - c) / scale - drift) + special.erf(c / scale + drift)) / 2
    exact = np.prod(math.sqrt(math.pi) * scale * np.exp(drift**2) * inside).real
    result = f"cos(sum) * exp(-dist2_to(x, d, c) / (2 * sq({width})))"
    body = arrays(k=k, c=centre) + over_sum("k[i] * (x[i] - c[i])", result)
    return Integrand(len(k), "A Gaussian times a plane wave", body, float(exact))


def chirp(k: float, centre: Vector, width: float) -> Integrand:
    c, root = np.array(centre), np.sqrt(0.5 / width**2 - 1j * k)
    exact = np.prod(math.sqrt(math.pi) / (2 * root) * (special.erf(root * c) + special.erf(root * (1 - c)))).real
    body = [
        *arrays(c=centre),
        "double r2 = dist2_to(x, d, c);",
        f"return cos({k} * r2) * exp(-r2 / (2 * sq({width})));",
    ]
    return Integrand(len(centre), "A Gaussian times a spherical wave", body, float(exact))


# Correlations.


def rotated_gaussian(widths: Vector, centre: Vector, entries: Vector) -> Integrand:
    """Its principal axes are those of the QR decomposition of the matrix `entries`."""
    ndim = len(widths)
    rotation = np.linalg.qr(np.reshape(entries, (ndim, ndim))).Q
    rows = np.round(rotation / np.array(widths)[:, None], 2)
    assert 1 - _mass_inside(centre, np.linalg.norm(np.linalg.inv(rows), axis=1)) < 1e-11
    body = [*arrays(c=centre), f"static const double rows[][{ndim}] = {{", *(f"    {braces(r)}," for r in rows), "};"]
    body += over_sum("sq(dot(x, d, rows[i]) - dot(c, d, rows[i]))", "exp(-sum / 2)")
    exact = (2 * math.pi) ** (ndim / 2) / abs(np.linalg.det(rows))
    return Integrand(ndim, "A Gaussian whose principal axes are not the cube's", body, float(exact))


def ridge(axes: Sequence[int], parents: Sequence[int], curve: Vector, width: float, length: float) -> Integrand:
    """Variable k + 1 follows the cubic `curve` of variable parents[k]; variable k lies on axes[k].

    The links form a tree, so Gauss quadrature can integrate out one leaf after another.
    """
    nodes, weights = special.roots_sh_legendre(600)
    link = np.exp(-0.5 * ((nodes - np.polyval(curve, nodes - 0.5)[:, None]) / width) ** 2) * weights
    below = np.ones((len(axes), len(nodes)))
    for child, parent in reversed(list(enumerate(parents, start=1))):
        below[parent] *= link @ below[child]
    exact = weights @ (np.exp(-0.5 * ((nodes - 0.5) / length) ** 2) * below[0])
    body = [*arrays(curve=curve), f"double sum = sq((x[{axes[0]}] - .5) / {length});"]
    for axis, parent in zip(axes[1:], parents, strict=True):
        body.append(f"sum += sq((x[{axis}] - cubic(curve, x[{axes[parent]}] - .5)) / {width});")
    return Integrand(len(axes), "A ridge: each axis follows another", [*body, "return exp(-sum / 2);"], float(exact))


def coil(k: Vector, phase: Vector, radius: float, width: float) -> Integrand:
    """At each value of the last variable, the others have a Gaussian peak."""
    exact = quad(
        lambda t: _mass_inside([0.5 + radius * math.sin(a * t + b) for a, b in zip(k, phase, strict=True)], width), 0, 1
    )
    term = f"i < d - 1 ? sq(x[i] - .5 - {radius} * sin(k[i] * x[d - 1] + phase[i])) : 0"
    body = arrays(k=k, phase=phase) + over_sum(term, f"exp(-sum / (2 * sq({width})))")
    return Integrand(
        len(k) + 1, "A tube round a winding curve", body, exact * (math.sqrt(2 * math.pi) * width) ** len(k)
    )


def shells(groups: Sequence[Sequence[int]], centre: Vector, radius: float, width: float) -> Integrand:
    assert radius + 7 * width < min(min(centre), 1 - max(centre))

    def volume(ndim: int) -> float:
        radial = quad(lambda r: r ** (ndim - 1) * math.exp(-0.5 * ((r - radius) / width) ** 2), 0, radius, 1)
        return _sphere_area(ndim) * radial

    body = ["double sum = 0;"]
    for group in groups:
        r2 = " + ".join(f"sq(x[{axis}] - {centre[axis]})" for axis in group)
        body.append(f"sum += sq(sqrt({r2}) - {radius});")
    body.append(f"return exp(-sum / (2 * sq({width})));")
    exact = math.prod(volume(len(group)) for group in groups)
    return Integrand(len(centre), "A spherical shell in each group of axes", body, exact)


# Cuts and singularities.


def slanted_cut(a: Vector, limit: float) -> Integrand:
    """The integral is a finite difference, over the cube's corners, of the d-th antiderivative along a.x."""
    total = Fraction(0)
    for corner in itertools.product((0, 1), repeat=len(a)):
        depth = max(Fraction(limit) - sum(map(Fraction, itertools.compress(a, corner))), Fraction(0))
        total += (-1) ** sum(corner) * depth ** len(a) * (1 + Fraction(limit) - depth / (len(a) + 1))
    body = arrays(a=a) + over_sum("a[i] * x[i]", f"sum < {limit} ? 1 + sum : 0")
    return Integrand(len(a), "1 + a.x below a plane", body, float(total) / (math.factorial(len(a)) * math.prod(a)))


def hyperbolic_cut(ndim: int, limit: float) -> Integrand:
    """t = -log(product of x) has the density t^(d-1) exp(-t) / (d-1)!."""
    body = ["double product = 1;", "for (int i = 0; i < d; i++) product *= x[i];"]
    body.append(f"return product > {limit} ? 1 / product : 0;")
    exact = (-math.log(limit)) ** ndim / math.factorial(ndim)
    return Integrand(ndim, "1 / (product of x), cut off where it is largest", body, exact)


def ordered_cut(axes: Sequence[int], powers: Vector) -> Integrand:
    """Integrating from the smallest variable upwards leaves a power of the next one each time."""
    inside = " && ".join(f"x[{low}] < x[{high}]" for low, high in itertools.pairwise(axes))
    body = [*arrays(p=powers), f"if (!({inside})) return 0;", *over_product("pow(x[i], p[i])")]
    exact = 1 / math.prod(itertools.accumulate(1 + powers[axis] for axis in axes))
    return Integrand(len(axes), "A power on each axis, where the variables are in one order", body, exact)


def hollow_gaussian(centre: Vector, width: float, radius: float) -> Integrand:
    assert radius < min(min(centre), 1 - max(centre))
    ndim = len(centre)
    share = _mass_inside(centre, width) - float(special.chdtr(ndim, (radius / width) ** 2))
    body = [*arrays(c=centre), "double r2 = dist2_to(x, d, c);"]
    body.append(f"return r2 > sq({radius}) ? exp(-r2 / (2 * sq({width}))) : 0;")
    return Integrand(ndim, "A Gaussian without its core", body, share * (math.sqrt(2 * math.pi) * width) ** ndim)


def end_points(a: Vector, b: Vector) -> Integrand:
    exact = math.prod(special.beta(1 - p, 1 - q) for p, q in zip(a, b, strict=True))
    body = arrays(a=a, b=b) + over_sum("a[i] * log(x[i]) + b[i] * log1p(-x[i])", "exp(-sum)")
    return Integrand(len(a), "x^-a (1 - x)^-b on each axis", body, exact)


def selberg(ndim: int, a: float, b: float) -> Integrand:
    """Selberg's integral with alpha = 1 - a, beta = 1 - b and gamma = 1/2."""
    half, gamma = np.arange(ndim) / 2, special.gamma
    above = gamma(1 - a + half) * gamma(1 - b + half) * gamma(1.5 + half)
    below = gamma(2 - a - b + (ndim - 1) / 2 + half) * gamma(1.5)
    distances = " * ".join(f"(x[{i}] - x[{j}])" for i, j in itertools.combinations(range(ndim), 2))
    body = over_sum(f"{a} * log(x[i]) + {b} * log1p(-x[i])", f"exp(-sum) * fabs({distances})")
    return Integrand(ndim, "x^-a (1 - x)^-b on each axis, times each distance", body, float(np.prod(above / below)))


def singular_corner(a: Vector, power: float) -> Integrand:
    body = arrays(a=a) + over_sum("a[i] * (i % 2 ? 1 - x[i] : x[i])", f"pow(sum, -{power})")
    return Integrand(len(a), "A power of the distance from a corner", body, _inverse_power(0, a, power))
