"""A Feynman graph, given by its propagators."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Propagator:
    """1 / (q^2 - mass^2 + i0), with q = signature . l + shift."""

    signature: tuple[int, ...]
    shift: tuple[float, ...]
    mass: float = 0.0


@dataclass(frozen=True)
class Graph:
    """The scalar integral of a product of propagators."""

    propagators: tuple[Propagator, ...]
