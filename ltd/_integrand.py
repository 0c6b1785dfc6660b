"""A graph's integrand on the unit cube."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._graph import Graph


class Integrand:
    """Maps points (n, 3) of the unit cube to values (n,), with |l| = scale z / (1 - z)."""

    def __init__(self, graph: Graph, *, scale: float | None = None) -> None:
        self._shifts = np.array([line.shift for line in graph.propagators])
        self._masses = np.array([line.mass for line in graph.propagators])
        self.scale = scale or float(np.hypot(np.linalg.norm(self._shifts[:, 1:], axis=1), self._masses).mean())
        self.ndim = 3
        self.bounds = [(0.0, 1.0)] * 3

    def __call__(self, x: ArrayLike) -> NDArray[np.float64]:
        z, u, v = np.asarray(x, float).T
        radius, cosine, phi = self.scale * z / (1 - z), 2 * u - 1, 2 * np.pi * v
        sine = np.sqrt(1 - cosine**2)
        loop = radius * np.array([sine * np.cos(phi), sine * np.sin(phi), cosine])
        energy = np.sqrt(((loop + self._shifts[:, 1:, None]) ** 2).sum(axis=1) + self._masses[:, None] ** 2)
        n, time = len(energy), self._shifts[:, 0]
        row = np.zeros((n + 1, len(z)))
        row[1] = 1
        for i in range(n):
            for j in range(n):
                row[j + 1] = (row[j + 1] + row[j]) / (energy[i] + energy[j] - time[i] + time[j])
        values: NDArray[np.float64] = (-1) ** n * row[n] * radius**2 * self.scale / (1 - z) ** 2 / (2 * np.pi**2)
        return values
