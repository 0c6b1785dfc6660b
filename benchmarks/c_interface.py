"""The cost of a C program's first call, and the speed-up from two workers. Both are wall times: use a quiet machine."""

import argparse
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import qais_hep._c_api

from .real_cuba import cuba_folder
from .report import DOCS, publish, rounded, table

INSTALLED = Path(qais_hep._c_api.__file__).parent
POINTS = 50_000
MICROSECONDS = 100


def build(folder: Path, name: str, scratch: str) -> str:
    """The benchmark's C program, linked to the library `name` in `folder`."""
    program, source = f"{scratch}/{name}", Path(__file__).with_name("_c_interface.c")
    link = [f"-L{folder}", f"-Wl,-rpath,{folder}", f"-l{name}", "-lm"]
    subprocess.run(["cc", "-O2", f"-I{INSTALLED / 'include'}", source, "-o", program, *link], check=True)
    return program


def lifetime(*command: str) -> float:
    start = time.perf_counter()
    subprocess.run(command, check=True)
    return time.perf_counter() - start


def first_call(program: str, runs: int) -> tuple[float, float]:
    """The median life of a program that makes one small call, and of a Python that imports NumPy, taken in turns."""
    pairs = [(lifetime(program), lifetime(sys.executable, "-c", "import numpy")) for _ in range(runs)]
    ours, numpy = map(statistics.median, zip(*pairs, strict=True))
    return ours, numpy


def speed_up(program: str, runs: int) -> float:
    """The median ratio of the time without workers to the time with two."""

    def seconds(workers: int) -> float:
        return float(subprocess.check_output([program, str(workers), str(POINTS), str(MICROSECONDS)]))

    return statistics.median(seconds(0) / seconds(2) for _ in range(runs))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=3, help="for the speed-up; the first call gets five times as many")
    parser.add_argument("--write", action="store_true", help="put the table into docs/c-and-fortran.md")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        ours, cuba = build(INSTALLED / "lib", "qais_cuba", scratch), build(cuba_folder(), "cuba", scratch)
        first, numpy = first_call(ours, 5 * options.runs)
        rows = [
            [
                "A whole program of one 1,000-point call",
                f"{first:.2f} s, {first / numpy:.1f} times",
                f'`python -c "import numpy"`: {numpy:.2f} s',
            ],
            [
                f"Speed-up from two workers, {POINTS:,} points of {MICROSECONDS} microseconds",
                rounded(speed_up(ours, options.runs), 3),
                f"Cuba: {rounded(speed_up(cuba, options.runs), 3)}",
            ],
        ]
    text = table(["Median wall time", "QAIS", "Beside"], rows)
    print(text)
    if options.write:
        publish(DOCS / "c-and-fortran.md", "c_interface", text, "python -m benchmarks.c_interface --write")


if __name__ == "__main__":
    main()
