"""How many functions build and execute."""

import argparse

import selection
from tool import Tool, mean, share, table


def add_arguments(parser: argparse.ArgumentParser) -> None:
    selection.add_arguments(parser)
    parser.add_argument("--documented", action="store_true", help="only documented functions")


def measure(tool: Tool, arguments: argparse.Namespace) -> None:
    words = ["sweep", "--probe", *selection.words(arguments)]
    words += ["--documented"] if arguments.documented else []
    run = tool.run("reach", arguments.checkout, tool.store(arguments.store), *words)
    executed = [row for row in run.functions if row["executions"] > 0]
    always_crash = [row for row in executed if " 0 returned, 0 threw" in row["reason"]]
    figures = {
        "Executed": share(len(executed), len(run.functions)),
        "Of those, crashed on every call": len(always_crash),
        "Mean coverage": mean(row["coverage"] for row in executed),
        "Seconds": f"{run.seconds:.0f}",
    }
    table(["Figure", "Value"], figures.items())
    selection.print_causes([row for row in run.functions if row["executions"] == 0])
