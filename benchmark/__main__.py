"""Measures contractgate. Each command prints Markdown tables; docs/benchmarks.md has the method."""

import argparse
import sys
from pathlib import Path

import accuracy
import change
import contracts
import engine
import reach
import scale
from tool import Failure, Tool, machine


def main() -> int:
    parser = argparse.ArgumentParser(prog="python3 benchmark", description=__doc__)
    parser.add_argument("--bin", default="contractgate", help="the program to measure")
    parser.add_argument("--reports", type=Path, help="a folder in which to keep its JSON reports")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for module in (reach, accuracy, contracts, change, engine, scale):
        command = commands.add_parser(module.__name__, help=module.__doc__)
        module.add_arguments(command)
        command.set_defaults(measure=module.measure)
    arguments = parser.parse_args()
    try:
        with Tool(arguments.bin, arguments.reports) as tool:
            print(machine(), flush=True)
            arguments.measure(tool, arguments)
    except (Failure, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    return 0


sys.exit(main())
