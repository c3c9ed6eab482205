"""The time of `check` for a change to one function, with an empty store and a warm one."""

import argparse
import re
from pathlib import Path

import selection
from tool import Failure, Row, Run, Tool, read_source, table, write_source

BODY = re.compile(r"//[^\n]*|/\*.*?\*/|(\{)", re.DOTALL)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    selection.add_arguments(parser)
    parser.set_defaults(sample=3)


def edited(text: str, function: Row, number: int) -> str:
    """The text with a variable that nothing reads at the start of the function's body."""
    start = sum(len(line) + 1 for line in text.split("\n")[: function["line"] - 1])
    for found in BODY.finditer(text, start):
        # A brace straight after a name initialises a member.
        if found[1] and not re.match(r"\w", text[found.start() - 1]):
            statement = f" int unused = {number}; (void)unused;"
            return text[: found.end()] + statement + text[found.end() :]
    raise Failure(f"the body of {function['name']} was not found; try another --seed")


def seconds(run: Run) -> str:
    return f"{run.seconds:.1f} s"


def measure_one(tool: Tool, copy: Path, function: Row) -> list[str]:
    store, path = tool.store(), copy / function["file"]
    text = read_source(path)

    def check(name: str, *words: str, checkout: Path = copy) -> Run:
        return tool.run(name, checkout, store, "check", "--base", "HEAD", *words)

    write_source(path, edited(text, function, 1))
    cold = check("cold")
    write_source(path, edited(text, function, 2))
    warm, repeat = check("warm"), check("repeat")
    elsewhere = copy.rename(copy.with_name("elsewhere"))
    moved = check("moved", checkout=elsewhere)
    elsewhere.rename(copy)
    write_source(path, edited(text, function, 3))
    gate = check("gate", "--no-proposals")
    write_source(path, f"// A remark.\n{text}")
    comment = check("comment")
    write_source(path, text)
    ran = sum(row["executions"] > 0 for row in warm.functions)
    return [
        function["name"],
        f"{ran} of {len(warm.functions)}",
        *(seconds(run) for run in (cold, warm, gate, repeat, comment)),
        f"{seconds(moved)}, {moved.compilations} compilations",
    ]


def measure(tool: Tool, arguments: argparse.Namespace) -> None:
    words = ["sweep", "--probe", "--documented", "--tested", *selection.words(arguments)]
    drawn = tool.run("drawn", arguments.checkout, tool.store(arguments.store), *words).functions
    copy = tool.copy_of(arguments.checkout)
    head = ["Edited", "Ran", "Empty store", "Warm", "Warm, `--no-proposals`", "Repeat"]
    head += ["Comment only", "At another path"]
    table(head, [measure_one(tool, copy, function) for function in drawn])
