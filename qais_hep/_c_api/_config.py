"""The `qais-config` command."""

import argparse
from collections.abc import Sequence
from importlib import metadata
from pathlib import Path

_HOME = Path(__file__).resolve().parent
_INCLUDE, _LIB = _HOME / "include", _HOME / "lib"


def _link(library: str) -> str:
    return f"-L{_LIB} -Wl,-rpath,{_LIB} -l{library} -lm"


_ANSWERS = {
    "cflags": (f"-I{_INCLUDE}", "compiler flags, for C, C++ and gfortran"),
    "libs": (_link("qais"), "linker flags for libqais"),
    "cuba-libs": (_link("qais_cuba"), "linker flags for libqais_cuba, which has Cuba's symbols as well"),
    "libdir": (_LIB, "the folder of both libraries"),
    "includedir": (_INCLUDE, "the folder of the headers"),
    "cuba-libdir": (_LIB / "cuba", "a folder that has the drop-in under Cuba's own name, libcuba.so"),
    "fortran-module": (_INCLUDE / "qais.f90", "the source of the Fortran module"),
    "pkgconfigdir": (_LIB / "pkgconfig", "the folder for PKG_CONFIG_PATH (packages qais and qais-cuba)"),
    "cmakedir": (_LIB / "cmake" / "qais", "the folder for CMake's qais_DIR"),
    "prefix": (_HOME, "the folder that holds include/ and lib/"),
}


def main(arguments: Sequence[str] | None = None) -> None:
    """Prints what was asked for on one line, in the order asked."""
    parser = argparse.ArgumentParser(
        prog="qais-config", description="Prints what a compiler needs to build a program with QAIS.", allow_abbrev=False
    )
    for name, (_, meaning) in _ANSWERS.items():
        parser.add_argument(f"--{name}", dest="asked", action="append_const", const=name, help=meaning)
    parser.add_argument("--version", dest="asked", action="append_const", const="version", help="the version of QAIS")
    asked = parser.parse_args(arguments).asked
    if not asked:
        parser.error("name at least one thing to print, such as --cflags --libs")
    print(*(metadata.version("qais-hep") if name == "version" else _ANSWERS[name][0] for name in asked))


if __name__ == "__main__":
    main()
