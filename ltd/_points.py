"""Kinematic points with known values."""

from typing import NamedTuple

from ._graph import Graph
from ._topologies import one_loop


class Point(NamedTuple):
    """A graph and its value."""

    graph: Graph
    value: float | complex


POINTS = {
    "P11": Point(
        one_loop(
            [
                (33.74515, 45.72730, 31.15254, -7.47943),
                (31.36435, -41.50734, 46.47897, 2.04203),
                (4.59005, 17.07010, 32.65403, 41.93628),
                (29.51054, -28.25963, 46.17333, -35.08918),
            ],
            5.01213,
        ),
        -1.2402514315538e-13,
    )
}
