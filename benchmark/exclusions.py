"""Which fixes are left out, because they cannot change behaviour here, and why.

Each commit is decided once, before the program runs on it.
"""

import argparse
from pathlib import Path

import suite
from fixes import Fix
from journal import load, save
from stage import differing, resolve
from suite import Result, Suite
from tool import Failure, progress
from trial import Trials

BY_RULE = "rule: its own tests pass with and without it"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    labels = "commits to leave out: on each line a commit, a space and the reason"
    parser.add_argument("--labels", type=Path, metavar="FILE", help=labels)
    suite.add_arguments(parser, required=False)


def read_labels(path: Path, checkout: Path) -> dict[str, str]:
    if not path.is_file():
        raise Failure(f"there is no file {path}; name one, or leave out --labels")
    labels = {}
    for number, line in enumerate(path.read_text(errors="replace").split("\n"), 1):
        fields = line.split(maxsplit=1)
        if not fields or fields[0].startswith("#"):
            continue
        if len(fields) == 1:
            raise Failure(f"{path}:{number} gives no reason; write one after the commit")
        labels[resolve(checkout, fields[0])] = f"label: {fields[1].strip()}"
    return labels


def by_rule(trials: Trials, tests: Suite, commit: str) -> str | None:
    """A build that fails, or a fix with no test of its own, shows nothing: the commit stays in."""
    fix = Fix.of(tests.stage, trials.kinds, commit)
    if not any(map(trials.kinds.is_test, differing(fix.before, fix.after))):
        return None
    result = tests.run(fix.after)
    progress(f"{commit[:10]} {result.value}")
    if result is Result.PASSED:
        result = tests.run(fix.all_but_code(), tests.patience())
        progress(f"{commit[:10]} without its code {result.value}")
    return BY_RULE if result is Result.PASSED else None


def decide(trials: Trials, arguments: argparse.Namespace, commits: list[str]) -> dict[str, str]:
    """The reason for each commit that is left out."""
    if bool(arguments.build) != bool(arguments.test):
        raise Failure("--build and --test go together; give both, or neither")
    tests = Suite(trials, arguments.build, arguments.test) if arguments.test else None
    labels = read_labels(arguments.labels, trials.checkout) if arguments.labels else {}
    path = trials.journal.folder / "exclusions.json"
    decided: dict[str, str | None] = load(path, {})
    for commit in commits:
        if commit in labels and trials.journal.find("commit", commit):
            raise Failure(
                f"{commit[:10]} has been measured, so a label can no longer leave it out; "
                f"take it out of {arguments.labels}"
            )
        if commit in labels:
            decided[commit] = labels[commit]
        elif commit not in decided:
            decided[commit] = by_rule(trials, tests, commit) if tests else None
        save(path, decided)
    return {commit: reason for commit in commits if (reason := decided[commit])}
