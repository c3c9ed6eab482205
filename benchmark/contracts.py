"""Other people's contracts through `verify`, and ours beside each that holds."""

import argparse
import json
import re
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

from tool import Failure, Row, Tool, mean, read_source, table, write_source

COMMENT = re.compile(r"//[^\n]*|/\*.*?\*/", re.DOTALL)


@dataclass
class Placed:
    given: Row
    line: int
    """The first of the definition, before any contract was written."""

    def shift(self, placed: list["Placed"]) -> int:
        """The lines that contracts add above it. Each takes two."""
        same_file = (it for it in placed if it.given["file"] == self.given["file"])
        return 2 * sum(it.line <= self.line for it in same_file)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("checkout", type=Path, help="a git repository of C++")
    fields = "file, line, function, requires and ensures"
    parser.add_argument("contracts", type=Path, help=f"JSON lines with {fields}")
    parser.add_argument("--repo", help="only the lines whose `repo` is this")
    parser.add_argument("--store", type=Path, help="start from this store, not an empty one")


def definitions(text: str, function: str) -> list[int]:
    """The first line of each definition that spells the function's name in this way."""
    code = COMMENT.sub(lambda comment: re.sub(r"[^\n]", " ", comment[0]), text)
    name = r"\s*::\s*".join(re.escape(part) for part in function.split("::"))
    lines, starts = code.split("\n"), []
    for found in re.finditer(rf"(?m)^(?:\w[^\n;=(]*?[ *&:])?{name}\s*\([^;{{]*\{{", code):
        start = code.count("\n", 0, found.start())
        # The result's type and the specifiers may have lines of their own.
        while start > 0 and re.fullmatch(r"[^#]*[\w*&>]", lines[start - 1].rstrip()):
            start -= 1
        starts.append(start + 1)
    return starts


def place(checkout: Path, given: list[Row]) -> list[Placed]:
    """Each goes on the overload nearest to its line, unless another contract has that one."""
    placed: list[Placed] = []
    for row in given:
        path = checkout / row["file"]
        lines = definitions(read_source(path), row["function"]) if path.is_file() else []
        taken = {it.line for it in placed if it.given["file"] == row["file"]}
        distances = [(abs(line - row["line"]), line) for line in lines if line not in taken]
        if distances:
            placed.append(Placed(row, min(distances)[1]))
    return placed


def write(checkout: Path, placed: list[Placed]) -> None:
    for it in sorted(placed, key=lambda it: -it.line):
        path = checkout / it.given["file"]
        lines = read_source(path).split("\n")
        for keyword in ("ensures", "requires"):
            clause = " ".join(it.given[keyword].split()).encode().decode("latin-1")
            lines.insert(it.line - 1, f"// {keyword}: {clause}")
        write_source(path, "\n".join(lines))


def row_at(rows: list[Row], file: str, line: int) -> Row | None:
    near = (row for row in rows if row["file"] == file and abs(row["line"] - line) <= 2)
    return next(near, None)


def outcome(row: Row | None) -> str:
    if row and row["status"] in ("validated", "violated"):
        return "Holds" if row["status"] == "validated" else "Refuted"
    is_invalid = row and row["reason"].startswith("its contract is invalid")
    return "Invalid" if is_invalid else "Could not be run"


def strength(row: Row | None) -> float | None:
    contract = row["contract"] if row else None
    return round(contract["strength"], 2) if contract and contract["strength"] is not None else None


def measure(tool: Tool, arguments: argparse.Namespace) -> None:
    try:
        given = [json.loads(line) for line in arguments.contracts.read_text().splitlines() if line]
        given = [row for row in given if arguments.repo in (None, row.get("repo"))]
        placed = place(arguments.checkout, given)
    except (KeyError, ValueError) as error:
        raise Failure(f"{arguments.contracts} is not in the form that --help gives") from error
    copy, store = tool.copy_of(arguments.checkout), tool.store(arguments.store)
    write(copy, placed)
    verified = tool.run("contracts", copy, store, "verify", "--strength").functions
    rows = [(it, row_at(verified, it.given["file"], it.line + it.shift(placed))) for it in placed]
    counts = Counter(outcome(row) for _, row in rows)
    counts["Its definition was not found"] = len(given) - len(placed)
    table(["Outcome", "Contracts"], counts.most_common())

    holding = [(it, row) for it, row in rows if row and outcome(row) == "Holds"]
    if not holding:
        return
    words = sorted({it.given["file"] for it, _ in holding})
    words += [f"--function={row['name']}" for _, row in holding]
    ours = tool.run("ours", arguments.checkout, store, "sweep", *words).functions
    pairs = [
        (it.given["function"], strength(row), strength(row_at(ours, it.given["file"], it.line)))
        for it, row in holding
    ]
    measured = [(theirs, own or 0.0) for _, theirs, own in pairs if theirs is not None]
    means = (
        "Mean, with no contract of ours as 0",
        *(mean(it) for it in zip(*measured, strict=True)),
    )
    table(["Function", "Their strength", "Ours"], [*pairs, means])
