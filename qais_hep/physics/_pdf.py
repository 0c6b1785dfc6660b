"""Parton densities and the strong coupling."""

import math
import os
import re
import sys
from abc import ABC, abstractmethod
from importlib import import_module
from itertools import repeat
from numbers import Integral
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._core.arrays import Floats

GLUON = 21
_FLOORS = {"1": 0.0, "2": 1e-10}  # by a set's ForcePositive entry


class PartonDensities(ABC):
    """The densities of partons in a proton, and the strong coupling that goes with them."""

    lhapdf_id = 0  # the number that event files know the set by

    def xfx(self, parton: int, x: ArrayLike, scale: ArrayLike) -> Floats:
        """x f(x, Q) for the parton with this PDG id (the gluon is 21 or 0); 0 for one that the set lacks.

        The momentum fraction `x` and the `scale` Q, in GeV, are broadcast against each other.
        """
        if not isinstance(parton, Integral):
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
        The set's name, such as "CT18NLO".
    member : int
    """

    def __init__(self, name: str, member: int = 0) -> None:
        self.name, self.member = name, member
        self._grid, self._floor = _open(name, member)
        self.lhapdf_id = max(int(self._grid.lhapdfID), 0)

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


def _open(name: str, member: int) -> tuple[Any, float]:
    """A reader's grid for the member, and the least value that it should give."""
    if not isinstance(member, Integral) or member < 0:
        raise ValueError(f"a PDF member is numbered from 0, and cannot be {member!r}")
    try:
        lhapdf = import_module("lhapdf")
    except ImportError:
        lhapdf = None
    if lhapdf is not None and hasattr(lhapdf, "mkPDF"):  # a mere folder named lhapdf imports too
        _find(name, member, lhapdf.paths())
        return lhapdf.mkPDF(name, int(member)), -math.inf
    try:
        neopdf = import_module("neopdf.pdf")
    except ImportError:
        raise ImportError(
            "reading a PDF set needs LHAPDF with its Python module (conda install -c conda-forge lhapdf), or else "
            "neopdf-hep (pip install neopdf-hep, the extra qais-hep[pdf]). ToyPDF() needs neither."
        ) from None
    # neopdf knows nothing of LHAPDF_DATA_PATH, and would download a set that it is given by name.
    listed = [os.environ.get(variable, "") for variable in ("LHAPDF_DATA_PATH", "NEOPDF_DATA_PATH")]
    file = _find(name, member, [*os.pathsep.join(listed).split(os.pathsep), os.path.join(sys.prefix, "share/LHAPDF")])
    positive = re.search(r"^ForcePositive:\s*(\d)", file.with_name(f"{name}.info").read_text("latin-1"), re.MULTILINE)
    try:
        grid = neopdf.PDF.mkPDF_lhapdf_file(str(file))
    except KeyboardInterrupt:
        raise
    except BaseException as error:  # its panics are not Exceptions
        raise ValueError(f"{file} or its info file is damaged, or not in the LHAPDF 6 format: {error}") from None
    return grid, _FLOORS.get(positive[1] if positive else "0", -math.inf)


def _find(name: str, member: int, folders: list[str]) -> Path:
    """The member's grid file, in the first folder that holds the set."""
    searched = [folder for folder in folders if folder]
    for folder in searched:
        if Path(folder, name, f"{name}.info").is_file():
            file = Path(folder, name, f"{name}_{member:04d}.dat")
            if not file.is_file():
                raise FileNotFoundError(f"the PDF set {name} has no member {member}: there is no file {file}")
            return file
    raise FileNotFoundError(
        f"the PDF set {name} is not in {', '.join(searched)}. Install it with `lhapdf install {name}`, or unpack "
        f"https://lhapdfsets.web.cern.ch/current/{name}.tar.gz into a folder and name that folder in LHAPDF_DATA_PATH."
    )
