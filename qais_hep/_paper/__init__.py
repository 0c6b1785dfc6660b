"""Reproduces the paper: each part runs its experiment, draws its figures, and sets its findings beside the claims."""

from collections.abc import Callable, Sequence
from pathlib import Path

from tqdm import tqdm

from ._accuracy import bias, pentagon, three_peaks
from ._allocation import allocation, ring
from ._learning import ansatz, trainability, training_methods
from ._study import Claim, Study

_PARTS: dict[str, Callable[[Study], list[Claim]]] = {
    "allocation": allocation,
    "bias": bias,
    "ring": ring,
    "pentagon": pentagon,
    "three-peaks": three_peaks,
    "trainability": trainability,
    "ansatz": ansatz,
    "training-methods": training_methods,
}


def reproduce(folder: Path, parts: Sequence[str], *, quick: bool, fresh: bool) -> str:
    """Writes the figures of `parts`, and ``claims.md``, into `folder`. Returns the table of claims."""
    claims: list[Claim] = []
    with tqdm(dict.fromkeys(parts), unit="figure") as bar:
        study = Study(folder, quick=quick, fresh=fresh, announce=bar.set_postfix_str)
        for name in bar:
            bar.set_description(name)
            claims += _PARTS[name](study)
    rows = [("Subject", "The paper", "Measured"), ("---",) * 3, *claims]
    table = "\n".join(f"| {' | '.join(row)} |" for row in rows)
    if quick:
        table = f"Quick mode: smaller grids, shorter trainings and fewer runs than the paper's.\n\n{table}"
    (folder / "claims.md").write_text(table + "\n", encoding="utf-8")
    return table
