"""Builds every C kernel as a cffi extension.

A kernel is a pair ``NAME_kernel.c`` and ``NAME_kernel.h`` beside the module that owns it. The header holds plain
declarations, which cffi reads. The extension is ``_NAME_kernel`` in the same package.

    python -m build_support.kernels [NAME ...]      rebuilds kernels inside the checkout
"""

import sys
import tempfile
from pathlib import Path

from cffi import FFI
from setuptools import Extension

ROOT = Path(__file__).resolve().parent.parent
PACKAGES = ("qais_hep", "ltd")
FLAGS = ["-O3", "-std=gnu11", "-Wall", "-Wextra", "-fno-math-errno", "-fno-trapping-math", "-ffp-contract=fast", "-g0"]


def sources() -> list[Path]:
    """The kernels' C files, relative to the project's root."""
    return sorted(path.relative_to(ROOT) for name in PACKAGES for path in (ROOT / name).rglob("*_kernel.c"))


def _builder(source: Path) -> FFI:
    builder = FFI()
    builder.cdef((ROOT / source).with_suffix(".h").read_text())
    builder.set_source(
        ".".join([*source.parent.parts, f"_{source.stem}"]),
        f'#include "{source.as_posix()}"',
        include_dirs=[str(ROOT)],
        depends=[str(path.relative_to(ROOT)) for path in (ROOT / source).parent.glob("*.[ch]")],
        libraries=["m"],
        extra_compile_args=FLAGS,
    )
    return builder


def extensions(scratch: Path) -> list[Extension]:
    """One extension for each kernel, with cffi's generated C under `scratch`."""
    return [_builder(source).distutils_extension(tmpdir=str(scratch), verbose=False) for source in sources()]


def build_in_place(names: list[str]) -> None:
    """Rebuilds the named kernels, or all of them, next to their sources."""
    for source in sources():
        if not names or source.stem.removesuffix("_kernel") in names:
            with tempfile.TemporaryDirectory(dir=ROOT, prefix=".kernel-") as scratch:
                built = Path(_builder(source).compile(tmpdir=scratch))
                # A rename leaves the old file intact for processes that have it mapped.
                built.replace(ROOT / source.parent / built.name)


if __name__ == "__main__":
    build_in_place(sys.argv[1:])
