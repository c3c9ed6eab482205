"""A nightly sweep in shards, one after another, and what the next night's costs."""

import argparse
import shutil
from collections import Counter
from pathlib import Path
from statistics import fmean

import trial
from stage import resolve
from tool import Row, Tool, positive, progress, table
from trial import Trials


def add_arguments(parser: argparse.ArgumentParser) -> None:
    trial.add_arguments(parser)
    parser.set_defaults(budget="5h")
    add = parser.add_argument
    add("paths", nargs="*", help="sweep only these folders and files")
    add("--shards", type=positive, default=4, help="how many (default: 4)")
    nights = "the commit of each night, each swept on the last one's store (default: HEAD)"
    add("--nights", nargs="+", default=["HEAD"], metavar="COMMIT", help=nights)


def shard(trials: Trials, name: str, start: Path, words: list[str]) -> Row:
    """Sweeps on a copy of the store `start`, which is kept under the shard's name."""
    row = trials.journal.find("shard", name)
    if row is None:
        store = trials.journal.folder / name
        shutil.rmtree(store, ignore_errors=True)
        shutil.copytree(start, store)
        run = trials.run(name, store, trials.budget, "sweep", *words)
        row = {"shard": name, "functions": len(run.functions), "seconds": round(run.seconds, 1)}
        row["mebibytes"] = run.peak_mebibytes
        trials.journal.record(row)
    progress(f"{name}: {row['functions']} functions in {row['seconds']:.0f} s")
    return row


def night(trials: Trials, arguments: argparse.Namespace, name: str, start: Path) -> list[object]:
    """Leaves the joined store under `name`, and gives a row of the table."""
    count, folder, tool = arguments.shards, trials.journal.folder, trials.tool
    paths = [f"./{path}" for path in arguments.paths]
    rows = [
        shard(trials, f"{name}-{it}", start, [*paths, f"--shard={it}/{count}"])
        for it in range(1, count + 1)
    ]
    stores = [str(folder / row["shard"]) for row in rows]
    root, store, report = trials.stage.root, folder / name, f"{trials.journal.name}/{name}"
    tool.call(f"{report}-import", root, store, "store", "import", *stores)
    merged = tool.run(report, root, store, "merge", *(f"{it}.json" for it in stores)).functions
    seconds = [row["seconds"] for row in rows]
    statuses = Counter(it["status"] for it in merged).most_common()
    return [
        len(merged),
        ", ".join(f"{number} {status}" for status, number in statuses),
        f"{sum(seconds):.0f}",
        f"{sum(seconds) / max(len(merged), 1):.2f}",
        f"{max(seconds) / fmean(seconds):.2f}",
        max(row["mebibytes"] for row in rows),
    ]


def measure(tool: Tool, arguments: argparse.Namespace) -> None:
    more = {"choice of paths": arguments.paths, "--shards": arguments.shards}
    trials = Trials(tool, arguments, "shards", more)
    commits = [resolve(trials.checkout, it) for it in arguments.nights]
    start, rows = trials.starting_store(), []
    for number, commit in enumerate(commits, 1):
        name = f"night{number}-{commit[:10]}"
        trials.stage.play(trials.stage.tree(commit))
        rows.append([f"`{commit[:10]}`", *night(trials, arguments, name, start)])
        start = trials.journal.folder / name
    head = ["Night", "Functions", "Statuses", "Seconds", "For each function", "Slowest over mean"]
    table([*head, "Peak MiB"], rows)
