"""Scalar Feynman integrals in the causal Loop-Tree Duality form, as plain integrands on the unit cube."""

from ._graph import Graph, Propagator
from ._integrand import Integrand
from ._points import POINTS
from ._topologies import one_loop

__all__ = ["POINTS", "Graph", "Integrand", "Propagator", "one_loop"]
