"""Array types, and their addresses for C kernels."""

from typing import Any

import numpy as np
from _cffi_backend import FFI
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Singles = NDArray[np.float32]
Integers = NDArray[np.int64]

_ffi: Any = FFI()
_NAMES = {"d": "double[]", "f": "float[]", "l": "int64_t[]", "q": "int64_t[]", "i": "int32_t[]"}
_C_TYPES = {np.dtype(code): _ffi.typeof(name) for code, name in _NAMES.items()}

# Until glibc has seen a block this large freed, it hands the memory of smaller ones back to the system, and every new
# batch of points pays for page faults.
np.empty(16 << 20, np.uint8)


def address(array: NDArray[Any] | None) -> Any:
    """A typed C pointer to a contiguous array, or NULL. cffi refuses the wrong element type or layout."""
    return _ffi.NULL if array is None else _ffi.from_buffer(_C_TYPES[array.dtype], array)
