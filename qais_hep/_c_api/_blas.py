"""Keeps SciPy's copy of BLAS, like NumPy's, from starting a thread pool in a C or Fortran host."""

import os
import sys

from ._bridge import ffi, lib

_VARIABLE = b"OPENBLAS_NUM_THREADS"

is_guest = False  # whether Python was started for the engine alone


def load_scipy_quietly() -> None:
    """Call before anything that may import SciPy. BLAS reads the variable once, as it loads."""
    if not is_guest or "scipy.linalg" in sys.modules:
        return
    pointer = lib.getenv(_VARIABLE)
    original = ffi.string(pointer) if pointer else None
    os.putenv(_VARIABLE, b"1")
    try:
        import scipy.linalg  # noqa: F401
    finally:
        if original is None:
            os.unsetenv(_VARIABLE)
        else:
            os.putenv(_VARIABLE, original)
