"""Four-vectors: arrays whose last axis holds (E, px, py, pz), with the metric (+, -, -, -)."""

import numpy as np
from numpy.typing import ArrayLike

from .._core.arrays import Floats


def components(p: ArrayLike) -> Floats:
    """A view with the four components on the first axis."""
    vectors = np.asarray(p, dtype=float)
    if vectors.shape[-1:] != (4,):
        raise ValueError(f"four-vectors need (E, px, py, pz) on their last axis, but the shape is {vectors.shape}")
    return np.moveaxis(vectors, -1, 0)


def four_vector(e: ArrayLike, x: ArrayLike, y: ArrayLike, z: ArrayLike) -> Floats:
    """Vectors (..., 4) in which each component stays contiguous, so that arithmetic on it is fast."""
    return np.moveaxis(np.array(np.broadcast_arrays(e, x, y, z), dtype=float), 0, -1)


def stacked(particles: list[Floats]) -> Floats:
    """Joins momenta (n, 4) into (n, particles, 4), keeping each component contiguous."""
    return np.array([p.T for p in particles]).transpose(2, 0, 1)


def dot(p: ArrayLike, q: ArrayLike) -> Floats:
    """The Minkowski product (...) of four-vectors (..., 4)."""
    a, b = components(p), components(q)
    product: Floats = a[0] * b[0] - a[1] * b[1] - a[2] * b[2] - a[3] * b[3]
    return product


def mass(p: ArrayLike) -> Floats:
    """The invariant mass (...) of four-vectors (..., 4). It is 0 where p.p is negative, as rounding can make it."""
    return np.sqrt(np.maximum(dot(p, p), 0))


def pt(p: ArrayLike) -> Floats:
    """The momentum (...) transverse to the z axis, of four-vectors (..., 4)."""
    _, x, y, _ = components(p)
    transverse: Floats = np.sqrt(x * x + y * y)
    return transverse


def rapidity(p: ArrayLike) -> Floats:
    """y = log((E + pz) / (E - pz)) / 2, of four-vectors (..., 4). It is infinite for a massless one along the beam."""
    e, _, _, z = components(p)
    with np.errstate(divide="ignore"):
        y: Floats = np.arctanh(np.clip(z / e, -1, 1))
    return y


def pseudorapidity(p: ArrayLike) -> Floats:
    """eta = -log tan(theta / 2), of four-vectors (..., 4). It is infinite along the beam."""
    with np.errstate(divide="ignore"):
        eta: Floats = np.arcsinh(components(p)[3] / pt(p))
    return eta


def azimuth(p: ArrayLike) -> Floats:
    """The angle about the z axis, from -pi to pi, of four-vectors (..., 4)."""
    _, x, y, _ = components(p)
    angle: Floats = np.arctan2(y, x)
    return angle


def delta_r(p: ArrayLike, q: ArrayLike) -> Floats:
    """The distance (...) in rapidity and azimuth between four-vectors (..., 4)."""
    turn = np.abs(azimuth(p) - azimuth(q))
    return np.hypot(rapidity(p) - rapidity(q), np.minimum(turn, 2 * np.pi - turn))


def boost(p: ArrayLike, frame: ArrayLike) -> Floats:
    """Takes p (..., 4) from the rest frame of the momentum `frame` (..., 4) to where that momentum is given."""
    return boosted(p, frame, _rest_mass(frame))


def boost_to_rest(p: ArrayLike, frame: ArrayLike) -> Floats:
    """Takes p (..., 4) to the rest frame of the momentum `frame` (..., 4). The inverse of `boost`."""
    return boosted(p, frame, _rest_mass(frame), -1)


def boosted(p: ArrayLike, frame: ArrayLike, frame_mass: Floats, sense: int = 1) -> Floats:
    """A boost from (sense 1) or to (-1) a rest frame. A mass that is known keeps the digits that p.p would lose."""
    (e, x, y, z), (fe, fx, fy, fz) = components(p), components(frame)
    energy = (fe * e + sense * (fx * x + fy * y + fz * z)) / frame_mass
    push = sense * (e + energy) / (fe + frame_mass)
    return four_vector(energy, x + push * fx, y + push * fy, z + push * fz)


def _rest_mass(frame: ArrayLike) -> Floats:
    masses = mass(frame)
    if not np.all((masses > 0) & (components(frame)[0] > 0)):
        raise ValueError("only a momentum with positive mass and energy has a rest frame")
    return masses
