"""The time to `check`'s verdict on a change to one function, with an empty store and a warm one."""

import argparse
import re
import statistics
from pathlib import Path

import selection
from tool import Failure, Row, Run, Tool, read_source, table, write_source
from trial import duration

BODY = re.compile(r"//[^\n]*|/\*.*?\*/|(\{)", re.DOTALL)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    selection.add_arguments(parser)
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


def measure_one(tool: Tool, copy: Path, function: Row, budget: int) -> dict[str, Run]:
    store, path = tool.store(), copy / function["file"]
    text = read_source(path)

    def check(name: str, checkout: Path = copy) -> Run:
        words = ["--base", "HEAD", "--no-proposals", f"--budget={budget}s"]
        return tool.run(name, checkout, store, "check", *words)

    runs = {}
    write_source(path, edited(text, function, "int unused = 1"))
    runs["Empty store"] = check("cold")
    write_source(path, edited(text, function, "int unused = 2"))
    runs["Warm"], runs["Repeat"] = check("warm"), check("repeat")
    elsewhere = copy.rename(copy.with_name("elsewhere"))
    runs["At another path"] = check("moved", elsewhere)
    elsewhere.rename(copy)
    # The optimiser keeps this one, so nothing tells `check` that the edit is harmless.
    write_source(path, edited(text, function, "volatile int unused = 3"))
    runs["Warm, other code"] = check("other")
    write_source(path, f"// A remark.\n{text}")
    runs["Comment only"] = check("comment")
    write_source(path, text)
    return runs


def measure(tool: Tool, arguments: argparse.Namespace) -> None:
    words = ["sweep", "--probe", "--documented", "--tested", *selection.words(arguments)]
    drawn = tool.run("drawn", arguments.checkout, tool.store(arguments.store), *words).functions
    copy = tool.copy_of(arguments.checkout)
    measured = [measure_one(tool, copy, function, arguments.budget) for function in drawn]
    kinds = list(measured[0]) if measured else []
    rows = [
        [
            function["name"],
            runs["Warm"].report["verdict"],
            *(f"{runs[it].seconds:.1f} s" for it in kinds),
        ]
        for function, runs in zip(drawn, measured, strict=True)
    ]
    for name, summary in (("Median", statistics.median), ("Worst", max)):
        times = (summary([runs[it].seconds for runs in measured]) for it in kinds)
        rows.append([name, "", *(f"{it:.1f} s" for it in times)])
    table(["Edited", "Verdict", *kinds], rows)
