"""A Feynman graph, given by its propagators."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence, Sized
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ._arrays import real_array

MAX_LOOPS = 4
MAX_PROPAGATORS = 32


@dataclass(frozen=True, init=False)
class Propagator:
    """1 / (q^2 - mass^2 + i0), with q = signature . l + shift.

    Parameters
    ----------
    signature : (loops,) integers
        The coefficient of each loop momentum.
    shift : (4,)
        E, x, y, z.
    mass : float
    vertices : pair of labels, optional
        The vertices that q flows from and to. They serve to check that momentum is conserved.
    """

    signature: tuple[int, ...]
    shift: tuple[float, ...]
    mass: float
    vertices: tuple[Hashable, ...] | None

    def __init__(
        self, signature: ArrayLike, shift: ArrayLike, mass: float = 0.0, vertices: Sequence[Hashable] | None = None
    ) -> None:
        signs, offset = np.atleast_1d(real_array(signature, "signature")), real_array(shift, "shift")
        weight = real_array(mass, "mass")
        if signs.ndim != 1 or not len(signs) or (signs != np.rint(signs)).any() or np.abs(signs).max() > 100:
            raise ValueError(f"signature must hold one small integer for each loop; got {signature!r}")
        if offset.shape != (4,):
            raise ValueError(f"shift must have four components (E, x, y, z); got {shift!r}")
        if weight.ndim or weight < 0:
            raise ValueError(f"mass must be one number, zero or positive; got {mass!r}")
        if max(np.abs(offset).max(), float(weight)) > 1e100:
            raise ValueError(f"shift and mass must be below 1e100; got {shift!r} and {mass!r}")
        if vertices is not None and not is_pair(vertices):
            raise ValueError(f"vertices must be a pair (from, to); got {vertices!r}")
        object.__setattr__(self, "signature", tuple(int(sign) for sign in signs))
        object.__setattr__(self, "shift", tuple(offset.tolist()))
        object.__setattr__(self, "mass", float(weight))
        object.__setattr__(self, "vertices", None if vertices is None else tuple(vertices))


@dataclass(frozen=True, init=False)
class Graph:
    """The scalar integral of a product of propagators. Each loop carries -i d^4l / (2 pi)^4; the metric is (+,-,-,-).

    Messages number the propagators from 1, in the order given.
    """

    propagators: tuple[Propagator, ...]

    def __init__(self, propagators: Iterable[Propagator]) -> None:
        object.__setattr__(self, "propagators", tuple(propagators))
        if not 0 < len(self.propagators) <= MAX_PROPAGATORS:
            raise ValueError(f"a graph has 1 to {MAX_PROPAGATORS} propagators; got {len(self.propagators)}")
        for number, line in enumerate(self.propagators, 1):
            if not isinstance(line, Propagator):
                raise TypeError(f"propagator {number} must be an ltd.Propagator; got {line!r}")
            if len(line.signature) != self.loops:
                raise ValueError(
                    f"the signature of propagator {number} has {len(line.signature)} entries, "
                    f"but that of propagator 1 has {self.loops}; each needs one for every loop"
                )
        if self.loops > MAX_LOOPS:
            raise ValueError(f"the graph has {self.loops} loops; the limit is {MAX_LOOPS}")
        if any(line.vertices is not None for line in self.propagators):
            self._check_vertices()

    @property
    def loops(self) -> int:
        """The number of loops."""
        return len(self.propagators[0].signature)

    def _check_vertices(self) -> None:
        ends: dict[Hashable, list[int]] = defaultdict(lambda: [0] * len(self.propagators))
        for index, line in enumerate(self.propagators):
            if line.vertices is None:
                raise ValueError(f"propagator {index + 1} has no vertices; give them for all propagators or for none")
            ends[line.vertices[0]][index] += 1
            ends[line.vertices[1]][index] -= 1
        incidence = np.array(list(ends.values()))
        leaks = incidence @ np.array([line.signature for line in self.propagators])
        for vertex, row, leak in zip(ends, incidence, leaks, strict=True):
            if leak.any():
                raise ValueError(
                    f"momentum is not conserved at vertex {vertex!r}: the signatures of "
                    f"{listed(np.flatnonzero(row))} leave {leak.tolist()} flowing out of it"
                )
        loops = len(self.propagators) - np.linalg.matrix_rank(incidence)
        if loops != self.loops:
            raise ValueError(f"the vertices form {loops} loops, but the signatures have {self.loops} loop momenta")


def is_pair(value: object) -> bool:
    """Whether `value` can be the two ends of a line."""
    return isinstance(value, Sized) and len(value) == 2


def listed(indices: Iterable[int | np.integer]) -> str:
    """Names propagators in a message: 'propagators 1, 2 and 5' for the indices 0, 1, 4."""
    *others, last = (str(index + 1) for index in sorted(map(int, indices)))
    return f"propagators {', '.join(others)} and {last}" if others else f"propagator {last}"
