"""The matrix-product state."""

from ._state import MPS

__all__ = ["MPS"]
