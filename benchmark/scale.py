"""The time of `check` at ten times the files, and at ten times the changed functions."""

import argparse
from pathlib import Path

from tool import Tool, commit_all, table

FUNCTIONS_IN_A_FILE = 20


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--components", type=int, default=200, help="in the smaller repository")


def write_component(root: Path, number: int, is_edited: bool) -> None:
    """A header and its source. Each component calls the one at half its number."""
    names = [f"part{number}_{index}" for index in range(FUNCTIONS_IN_A_FILE)]
    header = [f"unsigned {name}(unsigned x);" for name in names]
    source = [f'#include "part{it}.h"' for it in (number, number // 2)]
    for index, name in enumerate(names):
        inner = f"part{number // 2}_{index}(x / 2)" if number > 0 else "1"
        edit = "(void)0; " if is_edited and index == 0 else ""
        source.append(f"unsigned {name}(unsigned x) {{ {edit}return x % 7 ? x : {inner}; }}")
    (root / f"part{number}.h").write_text("\n".join(["#pragma once", *header, ""]))
    (root / f"part{number}.cpp").write_text("\n".join([*source, ""]))


def measure(tool: Tool, arguments: argparse.Namespace) -> None:
    rows, few = [], arguments.components
    for components, changed in ((few, 1), (10 * few, 1), (few, 10)):
        root, store = tool.store(), tool.store()
        for number in range(components):
            write_component(root, number, is_edited=False)
        commit_all(root)
        # This builds the host, which would otherwise be most of each figure.
        tool.run("host", root, store, "verify")
        # The same components in each repository, so that the work to be done is the same.
        for number in range(few // 2, few // 2 + changed):
            write_component(root, number, is_edited=True)
        run = tool.run("scale", root, store, "check", "--base", "HEAD")
        ran = sum(row["executions"] > 0 for row in run.functions)
        rows.append((2 * components, changed, ran, f"{run.seconds:.1f} s", run.compilations))
    table(["Files", "Changed functions", "Functions run", "Time", "Compilations"], rows)
