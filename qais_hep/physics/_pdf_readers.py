"""Opens LHAPDF 6 sets with whichever reader is installed, and evens out their differences."""

import functools
import math
import os
import re
import subprocess
import sys
from importlib import import_module
from pathlib import Path
from typing import Any, NamedTuple

_FLOORS = {"1": 0.0, "2": 1e-10}  # by a set's ForcePositive entry
_PROBE = """
import sys
sys.path[:0] = sys.argv[2:]
from neopdf.pdf import PDF
if not PDF.mkPDF_lhapdf_file(sys.argv[1]).xMin < 1:
    sys.exit("it holds no grid")
"""


class Member(NamedTuple):
    """One member of a set."""

    grid: Any  # the reader's own object
    lhapdf_id: int  # 0 if it has none
    floor: float = -math.inf  # the least value that it should give
    has_coupling: bool = True


def open_member(name: str, member: int) -> Member:
    """Finds and reads a member. Nothing is downloaded."""
    try:
        lhapdf = import_module("lhapdf")
    except ImportError:
        lhapdf = None
    if lhapdf is not None and hasattr(lhapdf, "mkPDF"):  # a mere folder named lhapdf imports too
        _find(name, member, lhapdf.paths())
        grid = lhapdf.mkPDF(name, member)
        return Member(grid, max(grid.lhapdfID, 0))
    try:
        import_module("neopdf.pdf")
    except ImportError:
        raise ImportError(
            "reading a PDF set needs LHAPDF with its Python module (conda install -c conda-forge lhapdf), or else "
            "neopdf-hep (pip install neopdf-hep, the extra qais-hep[pdf]). ToyPDF() needs neither."
        ) from None
    # neopdf knows nothing of LHAPDF_DATA_PATH, and would download a set that it is given by name.
    listed = [os.environ.get(variable, "") for variable in ("LHAPDF_DATA_PATH", "NEOPDF_DATA_PATH")]
    file = _find(name, member, [*os.pathsep.join(listed).split(os.pathsep), os.path.join(sys.prefix, "share/LHAPDF")])
    info, status = file.with_name(f"{name}.info").read_text("latin-1"), file.stat()
    return _with_neopdf(file.absolute(), member, info, (status.st_mtime_ns, status.st_size))


@functools.lru_cache(maxsize=8)  # a worker may be sent the same PDF with every batch
def _with_neopdf(file: Path, member: int, info: str, version: tuple[int, int]) -> Member:
    # neopdf aborts the whole process on a file that it cannot parse, so a child tries first.
    probe = subprocess.run(
        [sys.executable, "-c", _PROBE, file, *sys.path],
        env=os.environ | {"RUST_BACKTRACE": "0"},
        capture_output=True,
        text=True,
        errors="replace",
        check=False,
    )
    if probe.returncode:
        said = [line for line in probe.stderr.splitlines() if line and not line.startswith("note:")]
        raise ValueError(f"{file} or its info file is damaged, or not in the LHAPDF 6 format: {''.join(said[-1:])}")
    grid = import_module("neopdf.pdf").PDF.mkPDF_lhapdf_file(str(file))
    entries = dict(re.findall(r"^(\w+):[ \t]*[\"']?([\w\[]*)", info, re.MULTILINE))
    return Member(
        grid,
        int(entries["SetIndex"]) + member if entries.get("SetIndex", "").strip("0").isdigit() else 0,
        _FLOORS.get(entries.get("ForcePositive", "0"), -math.inf),
        # Without a table neopdf falls back on a coupling that is not the set's.
        entries.get("AlphaS_Type") == "ipol" and "AlphaS_Vals" in entries,
    )


def _find(name: str, member: int, folders: list[str]) -> Path:
    """The member's grid file, in the first folder that holds the set."""
    searched = [folder for folder in folders if folder]
    for folder in searched:
        if Path(folder, name, f"{name}.info").is_file():
            file = Path(folder, name, f"{name}_{member:04d}.dat")
            if not file.is_file():
                raise FileNotFoundError(f"the PDF set {name} has no member {member}: there is no file {file}")
            return file
    raise FileNotFoundError(
        f"the PDF set {name} is not in {', '.join(searched)}. Install it with `lhapdf install {name}`, or unpack "
        f"https://lhapdfsets.web.cern.ch/current/{name}.tar.gz into a folder and name that folder in LHAPDF_DATA_PATH."
    )
