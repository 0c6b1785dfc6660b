"""Graphs from their external momenta and masses."""

import numpy as np
from numpy.typing import ArrayLike

from ._graph import Graph, Propagator


def one_loop(momenta: ArrayLike, masses: ArrayLike) -> Graph:
    """The one-loop graph with q_i = l + p_1 + ... + p_i, from all but the last external momentum."""
    shifts = np.vstack([np.cumsum(np.asarray(momenta, float), axis=0), np.zeros(4)])
    pairs = zip(shifts.tolist(), np.broadcast_to(masses, len(shifts)).tolist(), strict=True)
    return Graph(tuple(Propagator((1,), tuple(shift), mass) for shift, mass in pairs))
