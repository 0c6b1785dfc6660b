"""Builds the C interface: the cffi bridge to the engine, both libraries, and the files that build systems read.

python -m build_support.c_api       rebuilds it inside the checkout, under qais_hep/_c_api/
"""

import json
import os
import shlex
import shutil
import subprocess
import sys
import sysconfig
import tempfile
import tomllib
from collections.abc import Sequence
from pathlib import Path

from cffi import FFI
from setuptools import Extension

from .kernels import ROOT, compile_in_place, extension

SOURCES = ROOT / "c_api"
PACKAGE = Path("qais_hep", "_c_api")
# -fexceptions lets an integrand's C++ exception run our clean-up on its way through.
FLAGS = ("-O2", "-std=gnu11", "-D_GNU_SOURCE", "-Wall", "-Wextra", "-fPIC", "-fexceptions", "-pthread")
# Each library, with the list of what it exports. The last one stands in for Cuba's under Cuba's own name.
LIBRARIES = {"libqais.so": "qais.map", "libqais_cuba.so": "qais_cuba.map", "cuba/libcuba.so": "qais_cuba.map"}

_BRIDGE_DECLARATIONS = """
extern "Python" int step(Call *call);
void print_text(int is_warning, const char *text);
char *getenv(const char *name);
"""


def _bridge() -> FFI:
    builder = FFI()
    builder.cdef((SOURCES / "call.h").read_text() + _BRIDGE_DECLARATIONS)
    builder.set_source(
        ".".join([*PACKAGE.parts, "_bridge"]),
        '#include "c_api/bridge.h"',
        include_dirs=[str(ROOT)],
        depends=["c_api/bridge.h", "c_api/call.h"],
        extra_compile_args=["-Wall", "-Wextra", "-g0"],
    )
    return builder


def bridge_extension(scratch: Path) -> Extension:
    """The extension module through which C calls the engine, with cffi's generated C under `scratch`."""
    return extension(_bridge(), scratch)


def build_libraries(package: Path, extra_flags: Sequence[str] = ()) -> None:
    """Fills ``lib/`` and ``include/`` in the folder `package`."""
    package.mkdir(parents=True, exist_ok=True)
    compiler = [*shlex.split(os.environ.get("CC") or "cc"), *FLAGS, *extra_flags]
    with tempfile.TemporaryDirectory(dir=package, prefix=".build-") as scratch:
        work, staged = Path(scratch), Path(scratch, "staged")
        shutil.copytree(ROOT / "include", staged / "include")
        _describe(staged / "lib")
        _compile_module(staged / "include")
        sources = sorted(SOURCES.glob("*.c"))
        subprocess.run([*compiler, *_definitions(), "-c", *sources], cwd=work, check=True)
        for name, exports in LIBRARIES.items():
            library = staged / "lib" / name
            library.parent.mkdir(exist_ok=True)
            objects = [f"{source.stem}.o" for source in sources if source.stem != "cuba" or "cuba" in name]
            # nodelete: Python cannot be unloaded, so neither can the library that started it.
            options = f"-Wl,-soname,{library.name},-z,nodelete"
            script = ["-Xlinker", f"--version-script={SOURCES / exports}"]
            link = [*compiler, "-shared", options, *script, "-o", str(library), *objects, "-ldl", "-lm"]
            subprocess.run(link, cwd=work, check=True)
        for path in [path for path in staged.rglob("*") if path.is_file()]:
            target = package / path.relative_to(staged)
            target.parent.mkdir(parents=True, exist_ok=True)
            path.replace(target)  # a rename leaves the old file intact for processes that have it mapped


def _definitions() -> list[str]:
    name = f"python{sysconfig.get_config_var('LDVERSION')}"
    texts = {"PYTHON_NAME": name, "LIBPYTHON": f"lib{name}.so.1.0", "BUILD_PYTHON": sys.executable}
    headers = [f"-I{ROOT / 'include'}", "-isystem", sysconfig.get_path("include")]
    return headers + [f"-D{key}={json.dumps(text, ensure_ascii=False)}" for key, text in texts.items()]


def _describe(folder: Path) -> None:
    """Writes the files for pkg-config and CMake, which find everything relative to themselves."""
    version = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["version"]
    for template in (SOURCES / "templates").iterdir():
        target = folder / ("pkgconfig" if template.suffix == ".pc" else "cmake/qais") / template.name
        target.parent.mkdir(parents=True, exist_ok=True)
        target.write_text(template.read_text().replace("@VERSION@", version))


def _compile_module(folder: Path) -> None:
    """Adds gfortran's compiled form of the Fortran module. Users of other compilers compile the source."""
    if compiler := shutil.which("gfortran"):
        subprocess.run([compiler, "-fsyntax-only", "qais.f90"], cwd=folder, check=False)


def build_in_place() -> None:
    """Rebuilds everything inside the checkout."""
    compile_in_place(_bridge(), PACKAGE)
    build_libraries(ROOT / PACKAGE)


if __name__ == "__main__":
    build_in_place()
