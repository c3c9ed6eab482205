"""Replays the latest commits in order, on one store and under accepted contracts."""

import argparse
import shutil
from pathlib import Path

import accepted
import summary
import trial
from accepted import Contract
from journal import load, save
from stage import Tree, message_of, resolve, top_of
from tool import Failure, Tool, git, positive, progress
from trial import Trials


def add_arguments(parser: argparse.ArgumentParser) -> None:
    trial.add_arguments(parser)
    add = parser.add_argument
    add("paths", nargs="*", help="infer contracts only for these folders and files")
    add("--last", type=positive, default=30, help="how many commits (default: 30)")
    add("--until", default="HEAD", metavar="COMMIT", help="the last of them (default: HEAD)")
    add("--sweep-budget", type=trial.duration, default="20m", help="for inference (default: 20m)")


def first_contracts(
    trials: Trials, arguments: argparse.Namespace, store: Path, tree: Tree
) -> list[Contract]:
    path = trials.journal.folder / "contracts.json"
    if not path.exists():
        progress("Inferring the contracts")
        # What a stopped sweep has stored would give this one more than its budget.
        shutil.rmtree(store, ignore_errors=True)
        shutil.copytree(trials.starting_store(), store)
        budget = arguments.sweep_budget
        contracts, cut_off = accepted.infer(trials, "sweep", store, tree, arguments.paths, budget)
        if cut_off:
            progress(f"note: --sweep-budget ended with {cut_off} functions to go")
        save(path, contracts)
    return [Contract(*fields) for fields in load(path, [])]


def measure(tool: Tool, arguments: argparse.Namespace) -> None:
    checkout = top_of(arguments.checkout)
    words = ["rev-list", "--first-parent", "--reverse", f"--max-count={arguments.last + 1}"]
    start, *commits = git(checkout, *words, resolve(checkout, arguments.until)).split()
    if not commits:
        raise Failure(f"{checkout} has one commit only, so nothing to replay; deepen the clone")
    more = {
        "first commit": start,
        "choice of paths": arguments.paths,
        "--sweep-budget": arguments.sweep_budget,
    }
    trials = Trials(tool, arguments, "history", more)
    stage, store, rows = trials.stage, trials.journal.folder / "store", []
    tree = stage.tree(start)
    contracts = first_contracts(trials, arguments, store, tree)
    at_first = len(contracts)
    for number, commit in enumerate(commits, 1):
        message = message_of(checkout, commit)
        subject = message.partition("\n")[0]
        progress(f"[{number}/{len(commits)}] {commit[:10]} {subject}")
        next_tree = stage.tree(commit)
        next_contracts = accepted.carried(stage, contracts, tree, next_tree)
        row = trials.journal.find("commit", commit)
        if row is None:
            if len(next_contracts) < len(contracts):
                # An author would have moved it, or deleted it with its function. To drop it from
                # head alone would be an edit of the benchmark's own.
                contracts = [
                    it for it in contracts if accepted.carried(stage, [it], tree, next_tree)
                ]
            base = accepted.written(stage, tree, contracts)
            head = accepted.written(stage, next_tree, next_contracts)
            row = {"commit": commit, "subject": subject, "contracts": len(next_contracts)}
            row |= trials.check(commit[:10], store, base, head, message)
            trials.journal.record(row)
        progress(f"  {summary.in_short(row)}")
        rows.append(row)
        tree, contracts = next_tree, next_contracts
    print(f"\nContracts accepted at `{start[:10]}`: {at_first}. Left at the end: {len(contracts)}.")
    summary.print_as_made(rows)
