"""Plays commits as they were made, with their own tests and message: refactors, or right fixes."""

import argparse

import summary
import trial
from stage import message_of, parent_of, resolve
from tool import Tool, progress
from trial import Trials


def add_arguments(parser: argparse.ArgumentParser) -> None:
    trial.add_arguments(parser)
    parser.add_argument("commits", nargs="+", help="each is checked against its parent")


def measure(tool: Tool, arguments: argparse.Namespace) -> None:
    trials = Trials(tool, arguments, "forwards", {})
    checkout, stage, rows = trials.checkout, trials.stage, []
    commits = [resolve(checkout, name) for name in arguments.commits]
    parents = {commit: parent_of(checkout, commit) for commit in commits}
    for number, (commit, parent) in enumerate(parents.items(), 1):
        message = message_of(checkout, commit)
        subject = message.partition("\n")[0]
        progress(f"[{number}/{len(parents)}] {commit[:10]} {subject}")
        row = trials.journal.find("commit", commit)
        if row is None:
            row = {"commit": commit, "subject": subject}
            with trials.new_store() as store:
                row |= trials.check(
                    commit[:10], store, stage.tree(parent), stage.tree(commit), message
                )
            trials.journal.record(row)
        progress(f"  {summary.in_short(row)}")
        rows.append(row)
    summary.print_as_made(rows)
