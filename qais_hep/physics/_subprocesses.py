"""The flavours and colours of events, which a summed integrand does not tell."""

import warnings

import numpy as np
from numpy.typing import ArrayLike

from .._core.arrays import Floats, Integers
from ._pdf import GLUON

_FIRST_COLOR = 501  # by convention, clear of any particle's index


def flavours(particles: ArrayLike, n_outgoing: int) -> Integers:
    """Checks the PDG ids of one subprocess or several, and returns them as (subprocesses, particles)."""
    ids = np.atleast_2d(np.array(particles, dtype=object))
    if ids.ndim != 2 or not ids.size or not all(isinstance(pdg_id, int | np.integer) and pdg_id for pdg_id in ids.flat):
        raise ValueError(f"particles must be a list of PDG ids, or such lists of equal length, not {particles!r}")
    if ids.shape[1] - n_outgoing not in (1, 2):
        raise ValueError(
            f"particles must name the one or two incoming particles and then the {n_outgoing} outgoing ones, "
            f"but names {ids.shape[1]}"
        )
    return ids.astype(np.int64)


def choose(shares: ArrayLike | None, shape: tuple[int, int], rng: np.random.Generator) -> tuple[Integers, Floats]:
    """Picks a subprocess (n,) for each event, and gives the factor (n,) on its weight, which is 1 unless signs mix."""
    if shares is None and shape[1] > 1:
        raise ValueError(f"{shape[1]} subprocesses need shares: each one's term in the integrand, at every event")
    terms = np.ones(shape) if shares is None else np.asarray(shares, dtype=float)
    if terms.shape != shape:
        raise ValueError(f"shares must have the shape (events, subprocesses) = {shape}, not {terms.shape}")
    total = terms.sum(axis=1)
    if not np.all(np.isfinite(total) & (total != 0)):
        raise ValueError("shares must be finite, and cannot add up to zero at an event: the integrand did not")
    sizes = np.abs(terms)
    edges = np.cumsum(sizes, axis=1)
    chosen = np.count_nonzero(edges[:, :-1] <= rng.random((len(terms), 1)) * edges[:, -1:], axis=1)
    return chosen, np.sign(terms[np.arange(len(terms)), chosen]) * sizes.sum(axis=1) / total


def color_tags(colors: ArrayLike | None, ids: Integers, n_incoming: int) -> Integers:
    """The colour and anticolour tags (subprocesses, particles, 2): those given, or those of the only flow."""
    if colors is None:
        return np.array([_only_flow(row, n_incoming) for row in ids.tolist()])
    tags = np.asarray(colors)
    if tags.shape not in ((ids.shape[1], 2), (*ids.shape, 2)) or tags.dtype.kind not in "iu" or tags.min() < 0:
        raise ValueError(
            f"colors must hold two tags, integers from 0, for each of the {ids.shape[1]} particles "
            "(or one such list for each subprocess)"
        )
    return np.broadcast_to(tags, (*ids.shape, 2))


def _only_flow(ids: list[int], n_incoming: int) -> Integers:
    """Joins quarks and gluons, where there is just one way to: a quark line with at most one gluon, or two gluons."""
    crossed = {index: -pdg_id if index < n_incoming else pdg_id for index, pdg_id in enumerate(ids)}
    quarks = [index for index, pdg_id in crossed.items() if 1 <= pdg_id <= 6]
    antiquarks = [index for index, pdg_id in crossed.items() if -6 <= pdg_id <= -1]
    gluons = [index for index, pdg_id in crossed.items() if abs(pdg_id) == GLUON]
    tags = np.zeros((len(ids), 2), dtype=np.int64)
    match len(quarks), len(gluons), len(antiquarks):
        case (0, 0, 0) | (1, 0 | 1, 1):
            line = quarks + gluons + antiquarks
        case (0, 2, 0):
            line = gluons + gluons[:1]
        case _:
            message = f"the particles {ids} do not fix a colour flow, so none is written; a parton shower needs colors="
            warnings.warn(message, stacklevel=2)
            return tags
    for step in range(len(line) - 1):
        tags[line[step], 0] = tags[line[step + 1], 1] = _FIRST_COLOR + step
    tags[:n_incoming] = tags[:n_incoming, ::-1]
    return tags
