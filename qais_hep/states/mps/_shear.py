"""Sheared cells, for a slanted ridge. Upright ones follow it only in as many steps as there are hidden states."""

import dataclasses
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..._core.arrays import Floats, Integers, address
from ..._core.records import record
from ._chain import Chain
from ._scene import Scene
from ._shear_kernel import lib

_MOST_AXES = 64
_FACE = 0.02  # the depth within which a point is at a face
_SIGMAS = 3  # a slope must stand out of its noise by so much
_LEAST_INFORMATION = 0.2  # in nats, that a shear must take out of the scene


def moved(points: Floats, shear: Floats, *, back: bool = False) -> Floats:
    """Points (n, ndim) of the cube in the sheared coordinates, or the other way; see shear_kernel.h."""
    points = np.array(points, np.float64, order="C")
    lib.shear_points(*points.shape, address(shear), back, address(points))
    return points


@record("sheared_chain")
@dataclass(eq=False, repr=False)
class ShearedChain(Chain):
    """A chain over coordinates that each count from a linear function of other axes, and wrap around.

    That maps the cube onto itself and keeps volumes, so the density needs no Jacobian.
    """

    shear: Floats = field(kw_only=True)  # (ndim, ndim)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.shear.shape != (self.ndim, self.ndim) or self.ndim > _MOST_AXES:
            raise ValueError(f"a shear of shape {self.shear.shape} does not fit a chain of {self.ndim} axes")

    @classmethod
    def of(cls, chain: Chain, shear: Floats) -> Chain:
        """A chain that was fitted in the sheared coordinates, as a state on the cube."""
        if chain.is_uniform:
            return chain
        return cls(**_arguments(chain), shear=shear)

    def upright(self) -> Chain:
        """The chain as a state on the sheared coordinates, without its relatives."""
        return dataclasses.replace(Chain(**_arguments(self)), relatives=[])

    def __repr__(self) -> str:
        return super().__repr__().replace("cells", "sheared cells")

    def transform(self, u: Floats) -> tuple[Floats, Floats]:
        y, density = super().transform(u)
        return moved(y, self.shear, back=True), density

    def density(self, x: Floats) -> Floats:
        return super().density(moved(self._checked(x), self.shear))


def _arguments(chain: Chain) -> dict[str, Any]:
    return {part.name: getattr(chain, part.name) for part in dataclasses.fields(Chain) if part.init}


def regressed(scene: Scene) -> Floats | None:
    """The shear that leaves the scene's axes uncorrelated; None if they nearly are."""
    ndim = scene.x.shape[1]
    if not 1 < ndim <= _MOST_AXES or scene.effective < 4 * ndim:
        return None
    order = _by_mass_at_faces(scene)
    mean = np.einsum("p,pi->i", scene.mass, scene.x)[order]
    centred = scene.x.T[order] - mean[:, None]
    covariance = np.einsum("ip,jp->ij", centred * scene.mass, centred)
    covariance += np.diag(1e-9 * covariance.diagonal() + 1e-30)
    shear, information = np.zeros((ndim, ndim)), 0.0
    for axis in range(1, ndim):
        precision = np.linalg.inv(covariance[: axis + 1, : axis + 1])
        partial = precision[-1, :-1] ** 2 / (precision[-1, -1] * precision.diagonal()[:-1])
        if (partial * scene.effective > _SIGMAS**2).any():
            shear[axis, :axis] = slopes = -precision[-1, :-1] / precision[-1, -1]
            shear[axis, axis] = mean[axis] - slopes @ mean[:axis] - 0.5
            information += np.log(covariance[axis, axis] * precision[-1, -1]) / 2
    place = np.argsort(order)
    return np.ascontiguousarray(shear[np.ix_(place, place)]) if information > _LEAST_INFORMATION else None


def _by_mass_at_faces(scene: Scene) -> Integers:
    """The axes, those with mass at their faces first. A sheared axis's faces are slanted seams that no cell follows."""
    share = np.einsum("p,pi->i", scene.mass, np.abs(scene.x - 0.5) > 0.5 - _FACE)
    return np.argsort(share < max(share.max(), _FACE) / 2, kind="stable")
