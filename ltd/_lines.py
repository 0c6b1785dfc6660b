"""The propagators that carry loop momentum, as arrays, and the ways to route momentum through them."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from ._arrays import Floats, Integers
from ._graph import Graph, listed
from ._minkowski import ROUNDING, size_squared, square


@dataclass(frozen=True)
class Lines:
    """n lines with q = signature . l + shift. The first non-zero entry of each signature is positive."""

    signatures: Integers  # (n, loops)
    shifts: Floats  # (n, 4)
    masses: Floats  # (n,)
    places: Integers  # (n,) indices in the user's graph

    @property
    def loops(self) -> int:
        return int(self.signatures.shape[1])

    def __len__(self) -> int:
        return len(self.masses)

    def named(self, indices: Iterable[int | np.integer]) -> str:
        """Names some of the lines as the user numbers them."""
        return listed(self.places[index] for index in indices)

    def chains(self) -> list[Integers]:
        """The indices of the lines, grouped by signature."""
        distinct = np.unique(self.signatures, axis=0)
        return [np.flatnonzero((self.signatures == signature).all(axis=1)) for signature in distinct]


def split(graph: Graph) -> tuple[Lines, float]:
    """The lines in loops, and the product of the other propagators, which are constants."""
    signatures = np.array([line.signature for line in graph.propagators], dtype=np.int64)
    shifts = np.array([line.shift for line in graph.propagators])
    masses = np.array([line.mass for line in graph.propagators])
    signs = np.sign(signatures[np.arange(len(masses)), (signatures != 0).argmax(axis=1)])
    if np.linalg.matrix_rank(signatures) < graph.loops:
        raise ValueError(
            f"the integral is ultraviolet divergent: the signatures depend on fewer than {graph.loops} "
            "independent loop momenta, so one is integrated over a constant"
        )
    constant = 1.0
    for index in np.flatnonzero(signs == 0):
        denominator = float(square(shifts[index]) - masses[index] ** 2)
        if abs(denominator) <= ROUNDING * size_squared(shifts[index]):
            raise ValueError(f"the integral is infinite: {listed([index])} is on shell and carries no loop momentum")
        constant /= denominator
    kept = np.flatnonzero(signs)
    return Lines((signatures * signs[:, None])[kept], (shifts * signs[:, None])[kept], masses[kept], kept), constant


def bases(signatures: Integers) -> Integers:
    """Every choice of rows that can serve as the loop momenta, (count, loops): the spanning trees' complements."""
    choices = np.array(list(combinations(range(len(signatures)), signatures.shape[1])))
    determinants = np.abs(np.rint(np.linalg.det(signatures[choices])))
    if determinants.max() > 1:
        raise ValueError(
            "momentum is not conserved: no graph has these signatures, "
            f"since {signatures[choices[determinants.argmax()]].tolist()} have determinant {determinants.max():.0f}"
        )
    independent: Integers = choices[determinants == 1]
    return independent


def reroute(signatures: Integers, shifts: Floats, choices: Integers) -> tuple[Floats, Floats]:
    """Signatures (count, n, loops) and shifts (count, n, d) when the rows of each choice are the loop momenta."""
    routes = np.rint(signatures @ np.linalg.inv(signatures[choices]))
    return routes, shifts - routes @ shifts[choices]
