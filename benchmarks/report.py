"""What every benchmark script shares: Markdown tables, the hardware, and the sections of the docs that it owns."""

import math
import os
import platform
import re
from collections.abc import Iterable, Sequence
from pathlib import Path

DOCS = Path(__file__).resolve().parents[1] / "docs"


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """A Markdown table. The first column is set to the left, and the others to the right."""
    cells = [[str(cell).replace("|", r"\|") for cell in row] for row in (header, *rows)]
    cells.insert(1, ["---", *["---:"] * (len(header) - 1)])
    return "\n".join(f"| {' | '.join(row)} |" for row in cells)


def rounded(number: float, digits: int = 2) -> str:
    """`number` to so many significant digits, without an exponent: 1,200 or 0.034."""
    if not number or not math.isfinite(number):
        return f"{number:g}"
    number = float(f"{number:.{digits}g}")
    return f"{number:,.{max(0, digits - 1 - math.floor(math.log10(abs(number))))}f}"


def cores() -> list[int]:
    """The cores that this process may use."""
    return sorted(os.sched_getaffinity(0))


def hardware() -> str:
    """One line that names the processor and the software."""
    described = Path("/proc/cpuinfo").read_text()
    model = re.search(r"^model name\s*: (.+)$", described, re.MULTILINE)
    vectors = [name for flag, name in (("avx512f", "AVX-512"), ("avx2", "AVX2")) if flag in described.split()]
    parts = [model[1] if model else platform.machine(), *vectors[:1], f"{len(cores())} cores"]
    return ", ".join([*parts, platform.system(), f"Python {platform.python_version()}"])


def publish(page: Path, name: str, text: str, command: str) -> None:
    """Puts `text` between the page's lines ``<!-- begin NAME -->`` and ``<!-- end NAME -->``, with its origin."""
    begin, end = f"<!-- begin {name} -->", f"<!-- end {name} -->"
    before, _, rest = page.read_text(encoding="utf-8").partition(begin)
    _, found, after = rest.partition(end)
    if not found:
        raise ValueError(f"{page} lacks the lines {begin} and {end}")
    origin = f"Measured by `{command}` on {hardware()}."
    page.write_text(f"{before}{begin}\n{text.strip()}\n\n{origin}\n{end}{after}", encoding="utf-8")
