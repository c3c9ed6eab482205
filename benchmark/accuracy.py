"""Inferred contracts for public, documented, tested functions, and whether they last."""

import argparse
from collections import Counter

import selection
from tool import Row, Tool, mean, share, table

LOGICS = ["prop", "fol", "prop-sl", "fosl"]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    selection.add_arguments(parser)


def says_something(row: Row) -> bool:
    return row["status"] in ("validated", "below-target")


def measure(tool: Tool, arguments: argparse.Namespace) -> None:
    checkout, store = arguments.checkout, tool.store(arguments.store)
    words = ["sweep", "--documented", "--tested", *selection.words(arguments)]
    run = tool.run("accuracy", checkout, store, *words)
    rows, statuses = run.functions, Counter(row["status"] for row in run.functions)
    good = [row for row in rows if says_something(row)]
    contracts = [row["contract"] for row in good]
    logics = Counter(contract["logic"] for contract in contracts)
    figures = {
        "Valid, trivial ones included": share(len(good) + statuses["trivial"], len(rows)),
        "Valid and non-trivial": share(len(good), len(rows)),
        "Of those, below the target logic": statuses["below-target"],
        "Trivial": share(statuses["trivial"], len(rows)),
        "Invalid: it ran, and no contract held": share(statuses["no-contract"], len(rows)),
        "Compile error: no harness ran it": share(statuses["no-harness"], len(rows)),
        "Mean atoms": mean(contract["atoms"] for contract in contracts),
        ", ".join(LOGICS): ", ".join(str(logics[logic]) for logic in LOGICS),
        "Mean strength": mean(contract["strength"] for contract in contracts),
        "Mean coverage": mean(row["coverage"] for row in good),
        "Seconds for each function": f"{run.seconds / max(len(rows), 1):.1f}",
        "Peak memory of our own process": f"{run.peak_mebibytes} MiB",
    }
    table(["Figure", "Value"], figures.items())
    selection.print_causes([row for row in rows if not says_something(row)])

    again = tool.run("recheck", checkout, store, *words, "--recheck", "--effort", "thorough")
    # Both reports list the same functions, in the same order.
    pairs = zip(rows, again.functions, strict=True)
    outcomes = Counter(after["status"] for before, after in pairs if says_something(before))
    held, refuted = outcomes["validated"], outcomes["violated"]
    table(
        ["On a new seed, at ten times the effort", "Contracts"],
        [("Held", held), ("Refuted", refuted), ("Undecided", len(good) - held - refuted)],
    )
