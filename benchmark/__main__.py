"""Measures contractgate. Each command prints Markdown tables; docs/benchmarks.md has the method."""

import argparse
import signal
import sys
from pathlib import Path

import accuracy
import change
import contracts
import engine
import forwards
import history
import mutants
import reach
import regressions
import scale
import shards
from tool import Failure, Tool, machine

COMMANDS = (
    regressions,
    forwards,
    history,
    mutants,
    reach,
    accuracy,
    contracts,
    change,
    shards,
    engine,
    scale,
)


def main() -> int:
    # These may stand before the command or after it.
    common = argparse.ArgumentParser(add_help=False, argument_default=argparse.SUPPRESS)
    common.add_argument("--bin", help="the program to measure")
    common.add_argument("--reports", type=Path, help="a folder in which to keep its JSON reports")
    parser = argparse.ArgumentParser("python3 benchmark", description=__doc__, parents=[common])
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for module in COMMANDS:
        command = commands.add_parser(module.__name__, help=module.__doc__, parents=[common])
        module.add_arguments(command)
        command.set_defaults(measure=module.measure)
    arguments = parser.parse_args(namespace=argparse.Namespace(bin="contractgate", reports=None))
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with Tool(arguments.bin, arguments.reports) as tool:
            print(machine(), flush=True)
            arguments.measure(tool, arguments)
    except (Failure, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        kept = f"what was finished is in {arguments.reports}"
        advice = kept if arguments.reports else "give --reports DIR to keep what was finished"
        print(f"stopped; {advice}", file=sys.stderr)
        return 2
    return 0


sys.exit(main())
