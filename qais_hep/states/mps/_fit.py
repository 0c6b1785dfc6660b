"""Fits a chain to weighted points."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._core.arrays import Floats, Integers, address
from ..._core.instructions import kernel
from ._chain import CELLS, Chain, integrals

ffi, lib = kernel(__package__, "fit")

BLOCK = 32
FLOOR = 1e-4
DEFENCE = 0.003


class Recipe(NamedTuple):
    """A series of fitting steps; see fit_kernel.h."""

    steps: int
    blocks_per_step: int
    ratio: bool
    variance: bool
    blur: int
    doubt: float
    momentum: float = 0.0
    rate: float = 1.0
    last_rate: float = 1.0


def padded(values: Floats) -> Floats:
    """Zeros appended to fill the last block."""
    whole = np.zeros(-(-len(values) // BLOCK) * BLOCK)
    whole[: len(values)] = values
    return whole


class Fit:
    """A chain being fitted, on fixed cells and a fixed order of the axes."""

    def __init__(self, order: Integers, knots: Floats, bond_dimension: int) -> None:
        """`knots` is indexed by axis."""
        ndim = len(order)
        self.order, self.knots = order, knots[order]
        self.emit = np.ones((ndim, CELLS + 1, bond_dimension), np.float32)
        self.move = np.ones((ndim, bond_dimension, bond_dimension), np.float32)
        floor = FLOOR if bond_dimension > 1 else min(DEFENCE, 0.03 / ndim)
        arrays = address(self.knots), address(self.emit), address(self.move)
        self._model = ffi.new("Model *", [ndim, bond_dimension, *arrays, floor, DEFENCE])

    def locate(self, x: Floats) -> None:
        """Takes the points (n, ndim) that the following steps fit."""
        shape = (-(-len(x) // BLOCK), len(self.order), BLOCK)
        self._cell, self._along = np.empty(shape, np.int32), np.empty(shape, np.float32)
        self._data = ffi.new("Data *", [shape[0], address(self._cell), address(self._along)])
        if not lib.fit_locate(self._model, address(self.order), len(x), address(x), self._data):
            raise MemoryError

    def ranks(self) -> Floats:
        """The points' places among the cells, from 0 to 1: (ndim, padded n), by site."""
        ranks: Floats = ((self._cell + self._along) / CELLS).transpose(1, 0, 2).reshape(len(self.order), -1)
        return ranks

    def seed(self, wanted: Floats, labels: NDArray[np.int32], recipe: Recipe) -> None:
        """Starts from given hidden states (ndim, padded n)."""
        self._weigh(wanted, wanted)
        if not lib.fit_seed(self._model, self._data, address(labels), ffi.new("Recipe *", recipe)):
            raise MemoryError

    def improve(self, wanted: Floats, recipe: Recipe, volume: Floats | None = None) -> None:
        """Takes steps towards the target's masses `wanted` (n,). Ratio steps need each point's volume too."""
        self._weigh(wanted, wanted if volume is None else volume)
        if not lib.fit_steps(self._model, self._data, ffi.new("Recipe *", recipe)):
            raise MemoryError

    def regress(self, wanted: Floats, height: Floats, recipe: Recipe, most_power: float) -> None:
        """Sets a separable chain by least squares on log(height), which is exact for a product however many its axes.

        The fit is raised to a power of up to `most_power`, as far as its residuals stay small.
        """
        self._weigh(wanted, wanted)
        logarithms = np.log(np.maximum(height, 1e-300))
        residuals = padded(logarithms - np.einsum("p,p", wanted, logarithms))
        if not lib.fit_logarithms(self._model, self._data, address(residuals), ffi.new("Recipe *", recipe)):
            raise MemoryError
        variance = np.einsum("p,p,p", self._weights[0], residuals, residuals)
        power = min(max(0.7 / np.sqrt(variance + 1e-9), 1), most_power)
        emit = np.exp(np.maximum(power * (self.emit - self.emit.max(axis=1, keepdims=True)), -30))
        self.emit[:] = np.maximum(emit / integrals(self.knots, emit)[:, None], self._model.floor)

    def chain(self) -> Chain:
        """The state as it stands, normalised in double precision."""
        emit, move = np.empty(self.emit.shape), np.empty(self.move.shape)
        lib.fit_export(self._model, address(emit), address(move))
        return Chain(self.order, self.knots, emit, move[1:], move[0, 0])

    def _weigh(self, wanted: Floats, volume: Floats) -> None:
        self._weights = padded(wanted), padded(volume)
        self._data.wanted, self._data.volume = map(address, self._weights)
