"""Combine the results and histograms of independent jobs."""

import argparse


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("files", nargs="+", metavar="FILE", help="result files or checkpoints, one for each job")
    parser.add_argument("-o", "--output", metavar="FILE", help="write the merged result to this file")
    parser.add_argument("--json", action="store_true", help="print JSON, histograms included")


def run(args: argparse.Namespace) -> int:
    from .._merge import merge
    from ._json import as_json

    result = merge(args.files)
    print(as_json(result) if args.json else result)
    if args.output:
        result.save(args.output)
    return 0
