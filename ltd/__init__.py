"""Scalar Feynman integrals in the causal Loop-Tree Duality form, as plain integrands on the unit cube."""

from ._files import read
from ._graph import Graph, Propagator
from ._integrand import Integrand
from ._points import POINTS
from ._topologies import box, from_edges, hexagon, kite, ladder, one_loop, pentagon, triangle

__all__ = [
    "POINTS",
    "Graph",
    "Integrand",
    "Propagator",
    "box",
    "from_edges",
    "hexagon",
    "kite",
    "ladder",
    "one_loop",
    "pentagon",
    "read",
    "triangle",
]
