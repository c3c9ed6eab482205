"""Contracts that are inferred and accepted in one revision, and then stay on their functions."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from stage import Hunk, Stage, Tree, differing
from trial import Trials

NAME = re.compile(r"(operator\W[^(]*|~?\w+)\s*\(")
MOST_LINES_BEFORE_A_NAME = 12


class Contract(NamedTuple):
    """An edit of `accept`, to a tree that has none of them."""

    file: str
    line: int
    """The first of the definition, counted from 0."""
    replaces: int
    """The lines that give way to the text: none, unless the definition shared its line."""
    text: list[str]


class Inferred(NamedTuple):
    contracts: list[Contract]
    cut_off: int
    """The functions that the sweep had not finished at its deadline."""


def infer(
    trials: Trials, name: str, store: Path, tree: Tree, paths: Sequence[str], budget: int
) -> Inferred:
    """Sweeps the paths, or the whole tree if there are none, and accepts all that comes of it."""
    stage = trials.stage
    stage.play(tree)
    sweep = trials.run(name, store, budget, "sweep", *(f"./{path}" for path in paths))
    trials.tool.call(f"{trials.journal.name}/{name}-accept", stage.root, store, "accept", "--all")
    edited, contracts = stage.on_disk(), []
    for file in differing(tree, edited):
        lines = stage.lines(edited[file])
        for old, new in stage.hunks(tree[file], edited[file]):
            contracts.append(Contract(file, old.start, len(old), lines[new.start : new.stop]))
    return Inferred(contracts, sum(it["status"] == "out-of-budget" for it in sweep.functions))


def by_file(contracts: list[Contract]) -> Iterator[tuple[str, list[Contract]]]:
    for file in sorted({it.file for it in contracts}):
        yield file, [it for it in contracts if it.file == file]


def written(stage: Stage, tree: Tree, contracts: list[Contract]) -> Tree:
    tree = dict(tree)
    for file, here in by_file(contracts):
        lines = stage.lines(tree[file])
        for it in sorted(here, reverse=True):
            lines[it.line : it.line + it.replaces] = it.text
        tree[file] = stage.rewritten(tree[file], lines)
    return tree


def carried(stage: Stage, contracts: list[Contract], old: Tree, new: Tree) -> list[Contract]:
    """The same contracts in another revision. One whose function is gone goes with it.

    A merge would not do: it conflicts wherever a change touches the first line of a definition.
    """
    renames = stage.renames(old, new) if any(it.file not in new for it in contracts) else {}
    kept = []
    for file, here in by_file(contracts):
        path = renames.get(file, file)
        if new.get(path) == old[file]:
            kept += [it._replace(file=path) for it in here]
        elif path in new:
            before, after = stage.lines(old[file]), stage.lines(new[path])
            hunks = stage.hunks(old[file], new[path])
            places = {place(it, before, after, hunks): it for it in here}
            kept += [it._replace(file=path, line=at) for at, it in places.items() if at is not None]
    return kept


def place(contract: Contract, before: list[str], after: list[str], hunks: list[Hunk]) -> int | None:
    """The line on which the contract's definition starts after the change."""
    first = contract.line
    opening = before[first : first + MOST_LINES_BEFORE_A_NAME]
    # Such lines as `template <class T>` are alike in many functions, so the name's line decides.
    above = next((at for at, line in enumerate(opening) if NAME.search(line)), 0)
    heading = before[first : first + max(above + 1, contract.replaces)]
    named = first + above

    def starts_at(line: int) -> bool:
        return line >= 0 and after[line : line + len(heading)] == heading

    hunk = next((it for it in hunks if named in it.old), None)
    if hunk is None:
        candidates = [
            named + sum(len(it.new) - len(it.old) for it in hunks if it.old.stop <= named)
        ]
    else:
        added = [line for it in hunks for line in it.new]
        moved = [line for line in added if starts_at(line - above)]
        # The same name, indented alike: a call of it would be further in.
        mark = name_and_indent(before[named])
        edited = [line for line in hunk.new if mark and name_and_indent(after[line]) == mark]
        candidates = moved or edited
    if len(candidates) != 1:
        return None
    if starts_at(candidates[0] - above):
        return candidates[0] - above
    return None if contract.replaces else start_of(after, candidates[0])


def name_and_indent(line: str) -> tuple[str, int] | None:
    found = NAME.search(line)
    return (found[1], len(line) - len(line.lstrip())) if found else None


def start_of(lines: list[str], named: int) -> int:
    """The result's type, specifiers and `template` may have lines of their own above the name."""
    while named > 0 and re.fullmatch(r"(?![#/*]).*[\w*&>,\]]", lines[named - 1].strip()):
        named -= 1
    return named
