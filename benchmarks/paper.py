"""Runs ``qais paper`` in full, and puts its figures and its table of claims into the docs."""

import argparse
from pathlib import Path

from PIL import Image

from qais_hep._cli.paper import FIGURES
from qais_hep._paper import reproduce

from .report import DOCS, publish


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=Path("build/paper"), help="holds the cache; default: %(default)s")
    parser.add_argument("--write", action="store_true", help="update docs/paper.md and its figures")
    args = parser.parse_args()
    claims = reproduce(args.out, FIGURES, quick=False, fresh=False)
    print(claims)
    if args.write:
        publish(DOCS / "paper.md", "claims", claims, "python -m benchmarks.paper --write")
        (DOCS / "paper").mkdir(exist_ok=True)
        for path in args.out.glob("*.png"):
            with Image.open(path) as image:  # a palette takes a third of the space
                image.convert("RGB").quantize(method=Image.Quantize.MAXCOVERAGE).save(DOCS / "paper" / path.name)


if __name__ == "__main__":
    main()
