"""A graph's integrand on the unit cube."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._arrays import Floats, real_array
from ._graph import Graph
from ._lines import Lines, bases, reroute, split
from ._minkowski import ON_SHELL, calmest_frame, size_squared
from ._planning import channel_plan, plain_plan
from ._singularities import check_cuts, count_powers
from ._vertices import cuts, incidence


class Integrand:
    """A function on the unit cube whose integral is the graph's. It maps points (n, ndim) to values (n,).

    Each loop has three axes: z, with |l| = scale z / (1 - z), the polar angle, and the azimuth.

    Parameters
    ----------
    graph : Graph
    scale : float, optional
        By default it is taken from the momenta and masses. 1 is the QAIS paper's.
    channels : bool, optional
        True adds up one such map around each peak, in the frame where the peaks are roundest; this keeps the variance
        finite with massless lines. False is the single map around l = 0 in the frame given, with cos(theta) = 1 - 2 u
        and phi = 2 pi v. The default is True, unless `scale` is given.

    Attributes
    ----------
    graph : Graph
    scale : float
    ndim : int
        Three for each loop.
    bounds : list of (0.0, 1.0)
    has_thresholds : bool
        Whether the loop momentum runs on a complex contour. If so the values are complex.
    n_channels : int
        How many loop momenta one point stands for.

    Raises
    ------
    ValueError
        If the integral diverges, has a threshold beyond one loop, or does not conserve momentum.
    """

    fcntype = "lbatch"  # tells `vegas` that points come in rows

    def __init__(self, graph: Graph, *, scale: float | None = None, channels: bool | None = None) -> None:
        if not isinstance(graph, Graph):
            raise TypeError(f"graph must be an ltd.Graph, such as ltd.POINTS['P11'].graph; got {type(graph).__name__}")
        if scale is not None and (real_array(scale, "scale").ndim or not 1e-100 < scale < 1e100):
            raise ValueError(f"scale must be a positive number; got {scale!r}")
        if channels is None:
            channels = scale is None
        lines, constant = split(graph)
        tails = count_powers(lines)
        incidence(lines)  # refuses signatures that no graph has
        open_cuts = check_cuts(lines, cuts(lines))
        if channels:
            lines = _in_calmest_frame(lines)
        sizes = _sizes(lines)

        self.graph = graph
        self.scale = float(np.exp(np.log(sizes).mean()) if scale is None else scale)
        self.ndim = 3 * lines.loops
        self.bounds = [(0.0, 1.0)] * self.ndim
        self._factor = constant * _unit(lines, self.scale)
        lines = replace(lines, shifts=lines.shifts / self.scale, masses=lines.masses / self.scale)
        self._plan = (
            channel_plan(lines, open_cuts, sizes / self.scale, tails) if channels else plain_plan(lines, open_cuts)
        )
        self.has_thresholds = self._plan.is_complex
        self.n_channels = int(self._plan.numbers["channels"])

    def __call__(self, x: ArrayLike) -> NDArray[Any]:
        """The values (n,) at points (n, ndim), or the value at one point (ndim,)."""
        points = np.ascontiguousarray(x, dtype=np.float64)
        if points.ndim not in (1, 2) or points.shape[-1] != self.ndim:
            raise ValueError(f"points must have the shape (n, {self.ndim}); got {points.shape}")
        if points.size and not (points.min() >= 0 and points.max() <= 1):
            raise ValueError("points must lie in the unit cube; integrate over the integrand's `bounds`")
        values: NDArray[Any] = self._plan.evaluate(points.reshape(-1, self.ndim)) * self._factor
        return values if points.ndim == 2 else values[0]

    def parts(self, x: ArrayLike) -> Floats:
        """The real and imaginary parts (n, 2), for integrators that take no complex values."""
        values = self(x)
        return np.stack([values.real, values.imag], axis=-1)

    parts.fcntype = fcntype  # type: ignore[attr-defined]

    def __repr__(self) -> str:
        return (
            f"<ltd.Integrand: loops={self.graph.loops}, propagators={len(self.graph.propagators)}, "
            f"scale={self.scale:.4g}, n_channels={self.n_channels}, has_thresholds={self.has_thresholds}>"
        )


def _in_calmest_frame(lines: Lines) -> Lines:
    # Without any offset that the loop momenta can absorb, the boost loses no digits to it.
    shifts = reroute(lines.signatures, lines.shifts, bases(lines.signatures)[:1])[1][0]
    return replace(lines, shifts=shifts @ calmest_frame(cuts(lines).momenta).T)


def _sizes(lines: Lines) -> Floats:
    """The energy scale of each cut that has one."""
    through = cuts(lines)
    sizes = np.sqrt(size_squared(through.momenta) + through.masses**2)
    return np.asarray(sizes[sizes > ON_SHELL * sizes.max()])


def _unit(lines: Lines, scale: float) -> float:
    """What the kernel leaves out: the sign, the measure's 2 pi, and the mass dimension."""
    dimension = 4 * lines.loops - 2 * len(lines)
    if abs(dimension * math.log10(scale)) > 120:
        raise ValueError(
            f"the integral is of order 1e{dimension * math.log10(scale):.0f}, and its variance would leave the range "
            "of double precision; give momenta and masses in units that bring them closer to 1"
        )
    return float((-1) ** len(lines) * scale**dimension / (2 * math.pi) ** (3 * lines.loops))
