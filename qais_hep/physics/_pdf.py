"""Parton densities and the strong coupling."""

import math
import re
from abc import ABC, abstractmethod
from itertools import repeat

import numpy as np
from numpy.typing import ArrayLike

from .._core.arrays import Floats
from ._pdf_readers import open_member

GLUON = 21


class PartonDensities(ABC):
    """The densities of partons in a proton, and the strong coupling that goes with them."""

    lhapdf_id = 0  # the number that event files know the set by

    def xfx(self, parton: int, x: ArrayLike, scale: ArrayLike) -> Floats:
        """x f(x, Q) for the parton with this PDG id (the gluon is 21 or 0); 0 for one that the set lacks.

        The momentum fraction `x` and the `scale` Q, in GeV, are broadcast against each other.
        """
        if not isinstance(parton, int | np.integer):
            raise TypeError(f"a parton is named by one integer, its PDG id, not by {parton!r}")
        fractions, scales = np.broadcast_arrays(np.asarray(x, dtype=float), _scales(scale))
        valid = (fractions > 0) & (fractions <= 1)
        if not valid.all():
            raise ValueError(f"a momentum fraction must be above 0 and at most 1, not {fractions[~valid][0]}")
        return self._xfx(int(parton) or GLUON, fractions.ravel(), scales.ravel()).reshape(fractions.shape)[()]

    def alpha_s(self, scale: ArrayLike) -> Floats:
        """The strong coupling at scales Q in GeV."""
        scales = _scales(scale)
        return self._alpha_s(scales.ravel()).reshape(scales.shape)[()]

    @abstractmethod
    def _xfx(self, parton: int, x: Floats, scale: Floats) -> Floats: ...

    @abstractmethod
    def _alpha_s(self, scale: Floats) -> Floats: ...


class PDF(PartonDensities):
    """A member of an LHAPDF 6 set, read by the `lhapdf` module if it is installed, and otherwise by `neopdf-hep`.

    Sets are looked up in the folders of ``LHAPDF_DATA_PATH``, and never downloaded. Points outside the set's grid are
    refused, since the two readers disagree there.

    Parameters
    ----------
    name : str
        The set's name, such as "CT18NLO", or a name and a member, such as "CT18NLO/3".
    member : int
    """

    def __init__(self, name: str, member: int = 0) -> None:
        if not isinstance(name, str) or not isinstance(member, int | np.integer) or member < 0:
            raise ValueError(f"a PDF is given by its set's name and a member from 0, not by {name!r} and {member!r}")
        if re.fullmatch(r"[^/]+/\d+", name) and not member:
            name, member = name.split("/")[0], int(name.split("/")[1])
        self.name, self.member = name, int(member)
        self._grid, self.lhapdf_id, self._floor, self._has_coupling = open_member(self.name, self.member)

    def __reduce__(self) -> tuple[type["PDF"], tuple[str, int]]:
        return PDF, (self.name, self.member)  # neither reader's grids can be pickled, so a worker opens its own

    def __repr__(self) -> str:
        return f"PDF({self.name!r}, {self.member})"

    def _xfx(self, parton: int, x: Floats, scale: Floats) -> Floats:
        if np.any(x < self._grid.xMin):
            raise ValueError(
                f"{self.name} ends at x = {self._grid.xMin:g}, but x = {x.min():g} was asked for; "
                "raise the lowest mass of the collision"
            )
        values = map(self._grid.xfxQ2, repeat(parton), x.tolist(), self._squares(scale))
        densities: Floats = np.maximum(np.fromiter(values, float, len(x)), self._floor)
        return densities

    def _alpha_s(self, scale: Floats) -> Floats:
        if not self._has_coupling:
            raise ValueError(f"{self.name} has no table of alpha_s; computing it needs LHAPDF's own Python module")
        return np.fromiter(map(self._grid.alphasQ2, self._squares(scale)), float, len(scale))

    def _squares(self, scale: Floats) -> list[float]:
        low, high = math.sqrt(self._grid.q2Min), math.sqrt(self._grid.q2Max)
        outside = (scale < low) | (scale > high)
        if outside.any():
            raise ValueError(
                f"{self.name} covers scales from {low:g} to {high:g} GeV, but {scale[outside][0]:g} was asked for; "
                "cut such points, or freeze the scale with numpy.clip"
            )
        squares: list[float] = np.clip(scale**2, self._grid.q2Min, self._grid.q2Max).tolist()
        return squares


class ToyPDF(PartonDensities):
    """A toy proton for examples and tests, which needs no download. It is no fit: predict nothing with it.

    The densities of the gluon and three light flavours have the form x^a (1 - x)^b. They obey the momentum and valence
    sum rules, and do not evolve. The coupling runs at one loop, with five flavours, from 0.118 at the Z mass.
    """

    def __repr__(self) -> str:
        return "ToyPDF()"

    def _xfx(self, parton: int, x: Floats, scale: Floats) -> Floats:
        if parton == GLUON:
            return 1.7 * x**-0.1 * (1 - x) ** 5
        flavours: dict[int, Floats | float] = {1: 1.0, 2: 1 - x, 3: 0.2 * (2 - x)}
        sea: Floats = 0.1939875 * x**-0.1 * (1 - x) ** 6 * flavours.get(abs(parton), 0.0)
        if parton in (1, 2):
            sea += x**0.8 * (1 - x) ** 3 * (5.1072 if parton == 2 else 3.06432 * (1 - x))
        return sea

    def _alpha_s(self, scale: Floats) -> Floats:
        inverse = 1 / 0.118 + 23 / (6 * np.pi) * np.log(scale / 91.1876)
        if np.any(inverse <= 0):
            raise ValueError(f"the scale {scale.min():g} GeV is below the coupling's Landau pole")
        return 1 / inverse


def _scales(scale: ArrayLike) -> Floats:
    scales = np.asarray(scale, dtype=float)
    if not np.all(scales > 0):
        raise ValueError(f"a scale must be positive, not {scales.min()}")
    return scales
