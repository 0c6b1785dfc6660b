"""The scatter of a caller's iterations, from which `prob` comes, and the verbose output that shows it."""

import math
from dataclasses import dataclass

import numpy as np

from .._core.arrays import Floats
from .._core.estimate import Estimate
from .._core.records import record
from ._call import Call, text

NO_PROBABILITY = -999.0  # after a single iteration
_EXACT_UP_TO = 400  # degrees of freedom; the normal approximation is then good to 3e-5


@record("c_progress")
@dataclass
class Progress:
    """The finished iterations: their inverse-variance mean, its error, and their chi-square about it, (ncomp,) each."""

    iterations: int
    mean: Floats
    error: Floats  # 0 until an iteration has an error
    chi_square: Floats

    def __post_init__(self) -> None:
        if self.iterations < 0 or not self.mean.shape == self.error.shape == self.chi_square.shape == (self.mean.size,):
            raise ValueError("the record of the iterations does not fit together")

    @classmethod
    def none(cls, ncomp: int) -> "Progress":
        return cls(0, *np.zeros((3, ncomp)))

    def add(self, estimate: Estimate) -> None:
        """Counts an iteration. One that saw only zeros has no error, and says nothing about the others."""
        self.iterations += 1
        value, error = estimate.value, estimate.error
        if self.iterations == 1:
            self.mean, self.error = value, error
            return
        usable = np.minimum(self.error, error) > 0
        if usable.all():
            self.mean, self.error, added = _combined(self.mean, self.error, value, error)
        else:
            with np.errstate(all="ignore"):
                combined = _combined(self.mean, self.error, value, error)
            unchanged = np.where(self.error > 0, (self.mean, self.error), (value, error))
            self.mean, self.error, added = np.where(usable, combined, (*unchanged, np.zeros(len(value))))
        self.chi_square = self.chi_square + added

    def probabilities(self) -> list[float]:
        """Cuba's `prob` for each component."""
        if self.iterations < 2:
            return [NO_PROBABILITY] * len(self.mean)
        return [chi_square_below(value, self.iterations - 1) for value in self.chi_square.tolist()]

    def report(self, n_evals: int, result: Estimate) -> str:
        """The lines that follow an iteration, laid out as Cuba's are, for the scripts that read them."""
        rows = zip(result.value, result.error, self.chi_square, strict=True)
        return f"\nIteration {self.iterations}:  {n_evals} integrand evaluations so far" + "".join(
            f"\n[{number}] {value:g} +- {error:g}  \tchisq {chi_square:g} ({self.iterations - 1} df)"
            for number, (value, error, chi_square) in enumerate(rows, 1)
        )


def _combined(a: Floats, a_error: Floats, b: Floats, b_error: Floats) -> tuple[Floats, Floats, Floats]:
    """The weighted mean of two estimates, its error, and their chi-square. Errors may be too small to square.

    Points that miss a peak give both a low value and a low error, so the lower one's error is scaled to the higher.
    """
    gap = np.abs(a) - np.abs(b)
    a_error = a_error - np.minimum(gap, 0) * (a_error / (np.abs(a) + a_error))
    b_error = b_error + np.maximum(gap, 0) * (b_error / (np.abs(b) + b_error))
    both = np.hypot(a_error, b_error)
    pull, share = (b - a) / both, a_error / both
    return a + pull * share * a_error, share * b_error, pull * pull


def chi_square_below(value: float, degrees: int) -> float:
    """The chi-square distribution function. SciPy has it, but takes longer to import than most calls take to run."""
    if value <= 0:
        return 0.0
    if degrees > _EXACT_UP_TO:
        variance = 2 / (9 * degrees)  # of the cube root, after Wilson and Hilferty
        return math.erfc((1 - variance - (value / degrees) ** (1 / 3)) / math.sqrt(2 * variance)) / 2
    half = value / 2
    powers = [twice / 2 for twice in range(degrees - 2, -1, -2)]
    above = sum(math.exp(power * math.log(half) - half - math.lgamma(power + 1)) for power in powers)
    return max((math.erf(math.sqrt(half)) if degrees % 2 else 1.0) - above, 0.0)


def list_arguments(call: Call) -> str:
    """The inputs by name."""
    inputs = {
        **{"ndim": call.ndim, "ncomp": call.ncomp, "nvec": call.nvec},
        **{"epsrel": f"{call.epsrel:g}", "epsabs": f"{call.epsabs:g}", "flags": call.flags, "seed": call.seed},
        **{name: getattr(call, name) for name in ("mineval", "maxeval", "nstart", "nincrease", "nbatch")},
        **{"gridno": call.slot, "statefile": f'"{text(call.name) if call.name else "(null)"}"'},
    }
    return "Vegas input parameters:" + "".join(f"\n  {name} {value}" for name, value in inputs.items())
