"""Which functions of a checkout are measured, and why some of them failed."""

import argparse
import re
from collections import Counter
from pathlib import Path

from tool import Row, table

MOST_CAUSES = 12


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("checkout", type=Path, help="a git repository of C++")
    parser.add_argument("paths", nargs="*", help="only these folders and files of it")
    parser.add_argument("--sample", type=int, help="only this many functions")
    parser.add_argument("--seed", type=int, default=1, help="for the sample and the fuzzer")
    parser.add_argument("--store", type=Path, help="start from this store, not an empty one")


def words(arguments: argparse.Namespace) -> list[str]:
    sample = ["--sample", str(arguments.sample)] if arguments.sample else []
    return [*arguments.paths, *sample, "--seed", str(arguments.seed)]


def print_causes(failures: list[Row]) -> None:
    """Reasons count as one if they differ only in names and in the compiler's words."""
    reasons = (re.split(r" \(|: |; ", row["reason"] or "")[0] for row in failures)
    causes = Counter(re.sub(r"`[^`]*`", "...", reason) for reason in reasons)
    table(["Cause", "Functions"], causes.most_common(MOST_CAUSES))
