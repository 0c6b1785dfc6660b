"""Builds every C kernel as a cffi extension.

A kernel is a pair ``NAME_kernel.c`` and ``NAME_kernel.h`` beside the module that owns it. The header holds plain
declarations, which cffi reads. The extension is ``_NAME_kernel`` in the same package. A kernel that includes
``lanes.h`` becomes one extension for each instruction set, ``_NAME_kernel_SET``.

    python -m build_support.kernels [NAME ...]      rebuilds kernels inside the checkout
"""

import platform
import sys
import tempfile
from pathlib import Path
from typing import cast

from cffi import FFI
from setuptools import Extension

ROOT = Path(__file__).resolve().parent.parent
PACKAGES = ("qais_hep", "ltd")
FLAGS = [
    *("-O3", "-std=gnu11", "-g0", "-fno-math-errno", "-fno-trapping-math", "-ffp-contract=fast"),
    "-fno-wrapv",  # Python's own flags make integers wrap, which keeps loops with computed indices from vectorising
    *("-Wall", "-Wextra", "-Wno-psabi"),  # the ABI of wide vectors is no concern for functions that are inlined
]
_AVX2 = ["-mavx2", "-mfma"]
_AVX512 = [*_AVX2, "-mavx512f", "-mavx512dq", "-mavx512vl", "-mavx512bw", "-mprefer-vector-width=512"]
_WIDE_SETS = {"_avx2": _AVX2, "_avx512": _AVX512} if platform.machine() == "x86_64" else {}


def sources() -> list[Path]:
    """The kernels' C files, relative to the project's root."""
    return sorted(path.relative_to(ROOT) for name in PACKAGES for path in (ROOT / name).rglob("*_kernel.c"))


def _builders(source: Path) -> list[FFI]:
    if '#include "lanes.h"' not in (ROOT / source).read_text():
        return [_builder(source, "", [])]
    return [_builder(source, suffix, flags) for suffix, flags in {"_baseline": [], **_WIDE_SETS}.items()]


def _builder(source: Path, suffix: str, flags: list[str]) -> FFI:
    builder = FFI()
    builder.cdef((ROOT / source).with_suffix(".h").read_text())
    builder.set_source(
        ".".join([*source.parent.parts, f"_{source.stem}{suffix}"]),
        f'#include "{source.as_posix()}"',
        include_dirs=[str(ROOT)],
        depends=[str(path.relative_to(ROOT)) for path in (ROOT / source).parent.glob("*.[ch]")],
        libraries=["m"],
        extra_compile_args=FLAGS + flags,
    )
    return builder


def extension(builder: FFI, scratch: Path) -> Extension:
    """What setuptools needs to build a cffi module, whose generated C goes under `scratch`."""
    return cast(Extension, builder.distutils_extension(tmpdir=str(scratch), verbose=False))


def compile_in_place(builder: FFI, folder: Path) -> None:
    """Builds a cffi module into a folder of the checkout."""
    with tempfile.TemporaryDirectory(dir=ROOT, prefix=".kernel-") as scratch:
        built = Path(builder.compile(tmpdir=scratch))
        # A rename leaves the old file intact for processes that have it mapped.
        built.replace(ROOT / folder / built.name)


def extensions(scratch: Path) -> list[Extension]:
    """The extensions of all the kernels, with cffi's generated C under `scratch`."""
    return [extension(builder, scratch) for source in sources() for builder in _builders(source)]


def build_in_place(names: list[str]) -> None:
    """Rebuilds the named kernels, or all of them, next to their sources."""
    for source in sources():
        if not names or source.stem.removesuffix("_kernel") in names:
            for builder in _builders(source):
                compile_in_place(builder, source.parent)


if __name__ == "__main__":
    build_in_place(sys.argv[1:])
