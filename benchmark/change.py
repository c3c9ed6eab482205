"""The time to `check`'s verdict on a change to one function, with an empty store and a warm one."""

import argparse
import math
import re
import statistics
import time
from pathlib import Path

import selection
import suite
from tool import Failure, Row, Tool, progress, read_source, table, write_source
from trial import duration

BODY = re.compile(r"//[^\n]*|/\*.*?\*/|(\{)", re.DOTALL)
OWN = "Own build and tests"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    selection.add_arguments(parser)
    suite.add_arguments(parser, required=False)
    parser.set_defaults(sample=10)
    parser.add_argument(
        "--budget", type=duration, default="3m", help="for each check (default: 3m)"
    )


def edited(text: str, function: Row, declaration: str) -> str:
    """The text with a variable that nothing uses at the start of the function's body."""
    start = sum(len(line) + 1 for line in text.split("\n")[: function["line"] - 1])
    for found in BODY.finditer(text, start):
        # A brace straight after a name initialises a member.
        if found[1] and not re.match(r"\w", text[found.start() - 1]):
            return f"{text[: found.end()]} {declaration}; (void)unused;{text[found.end() :]}"
    raise Failure(f"the body of {function['name']} was not found; try another --seed")


def kept(text: str, function: Row, value: int) -> str:
    """The optimiser keeps this edit, so nothing tells `check` that it may leave out the tests."""
    return edited(text, function, f"volatile int unused = {value}")


def checks(tool: Tool, copy: Path, function: Row, budget: int, name: str) -> Row:
    """The seconds of each kind of run, and the warm one's verdict."""
    store, path = tool.store(), copy / function["file"]
    text = read_source(path)
    row: dict[str, float] = {}

    def check(kind: str, checkout: Path = copy) -> str:
        words = ["--base", "HEAD", "--no-proposals", f"--budget={budget}s"]
        run = tool.run(f"{name}-{len(row)}", checkout, store, "check", *words)
        row[kind] = run.seconds
        return str(run.report["verdict"])

    write_source(path, kept(text, function, 1))
    check("Empty store")
    write_source(path, kept(text, function, 2))
    verdict = check("Warm")
    check("Repeat")
    elsewhere = copy.rename(copy.with_name("elsewhere"))
    check("At another path", elsewhere)
    elsewhere.rename(copy)
    write_source(path, edited(text, function, "int unused = 3"))
    check("Same code")
    write_source(path, f"// A remark.\n{text}")
    check("Comment only")
    write_source(path, text)
    return {"verdict": verdict, "seconds": row}


def own_tests(tool: Tool, copy: Path, arguments: argparse.Namespace) -> float:
    """The seconds that the project takes to bring its build up to date, and to test it."""
    log, started = tool.reports / "own-tests.log", time.monotonic()
    log.write_bytes(b"")
    for command in (arguments.build, arguments.test):
        if not suite.succeeds(command, copy, log, math.inf):
            said = suite.last_words(log)
            raise Failure(f"`{command}` failed; give one that passes on this checkout: {said}")
    return time.monotonic() - started


def own_tests_of(tool: Tool, copy: Path, function: Row, arguments: argparse.Namespace) -> float:
    path = copy / function["file"]
    text = read_source(path)
    own_tests(tool, copy, arguments)
    write_source(path, kept(text, function, 2))
    seconds = own_tests(tool, copy, arguments)
    write_source(path, text)
    return seconds


def measure(tool: Tool, arguments: argparse.Namespace) -> None:
    if bool(arguments.build) != bool(arguments.test):
        raise Failure("--build and --test go together; give both, or neither")
    words = ["sweep", "--probe", "--documented", "--tested", *selection.words(arguments)]
    drawn = tool.run("drawn", arguments.checkout, tool.store(arguments.store), *words).functions
    if not drawn:
        raise Failure("no function there is public, documented and tested; give other paths")
    copy = tool.copy_of(arguments.checkout)
    built = tool.copy_of(arguments.checkout) if arguments.build else None
    measured = []
    for number, function in enumerate(drawn, 1):
        row = checks(tool, copy, function, arguments.budget, f"change-{number}")
        if built:
            row["seconds"][OWN] = own_tests_of(tool, built, function, arguments)
        progress(f"{function['name']}: " + " ".join(f"{it:.1f}" for it in row["seconds"].values()))
        measured.append(row)
    kinds = list(measured[0]["seconds"])
    rows = [
        [function["name"], row["verdict"], *(f"{row['seconds'][it]:.1f} s" for it in kinds)]
        for function, row in zip(drawn, measured, strict=True)
    ]
    for name, summary in (("Median", statistics.median), ("Worst", max)):
        times = (summary([row["seconds"][it] for row in measured]) for it in kinds)
        rows.append([name, "", *(f"{it:.1f} s" for it in times)])
    table(["Edited", "Verdict", *kinds], rows)
