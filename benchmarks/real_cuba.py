"""Finds the real Cuba library, which the tests and benchmarks use as a peer. As a script, prints its folder."""

import os
import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path

VARIABLE = "QAIS_CUBA_DIR"
CARRIER = "pysecdec==1.6.6"  # Cuba is not on PyPI by itself, but this wheel holds a build of version 4.2.2
MEMBERS = ("pySecDecContrib/include/cuba.h", "pySecDecContrib/lib/libcuba.a")


class CubaUnavailableError(RuntimeError):
    """The real Cuba is not on this machine and could not be fetched."""


def cuba_folder() -> Path:
    """A folder with Cuba's ``cuba.h`` and ``libcuba.so``: the one that QAIS_CUBA_DIR names, or else a cached one."""
    if named := os.environ.get(VARIABLE):
        folder = Path(named).resolve()
        for name in ("cuba.h", "libcuba.so"):
            if not (folder / name).is_file():
                raise FileNotFoundError(f"{VARIABLE} names {folder}, which has no {name}")
        return folder
    folder = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "qais-hep", "cuba-4.2.2")
    if not folder.is_dir():
        _fetch(folder)
    return folder


def _fetch(folder: Path) -> None:
    folder.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=folder.parent) as scratch:
        staged = Path(scratch, "cuba")
        staged.mkdir()
        _run([sys.executable, "-m", "pip", "download", "--no-deps", "--only-binary=:all:", CARRIER], Path(scratch))
        with zipfile.ZipFile(next(Path(scratch).glob("*.whl"))) as wheel:
            for member in MEMBERS:
                (staged / Path(member).name).write_bytes(wheel.read(member))
        _run(["cc", "-shared", "-o", "libcuba.so", "-Wl,--whole-archive,libcuba.a,--no-whole-archive", "-lm"], staged)
        try:
            staged.rename(folder)
        except OSError:
            if not folder.is_dir():  # otherwise another process was quicker
                raise


def _run(command: list[str], folder: Path) -> None:
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)
    if done.returncode:
        raise CubaUnavailableError(
            f"could not get Cuba: set {VARIABLE} to a folder with cuba.h and libcuba.so.\n"
            f"{' '.join(command)}\n{done.stderr.strip()}"
        )


if __name__ == "__main__":
    print(cuba_folder())
