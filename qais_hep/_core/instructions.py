"""Picks among the builds of a kernel that is laid out by the width of the CPU's vectors."""

import importlib
from typing import Any

from ._instructions_kernel import lib

SUPPORTED = ("baseline", "avx2", "avx512")[: lib.instructions_level() + 1]


def kernel(package: str | None, name: str, instructions: str = SUPPORTED[-1]) -> tuple[Any, Any]:
    """cffi's `ffi` and `lib` for the file NAME_kernel.c of a package."""
    module = importlib.import_module(f"._{name}_kernel_{instructions}", package)
    return module.ffi, module.lib
