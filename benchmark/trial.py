"""Runs `check` on one made-up pull request, and reads the outcome from its report."""

import argparse
import hashlib
import re
import shutil
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from journal import Journal
from kinds import Kinds
from stage import Stage, Tree, top_of
from tool import Failure, ProgramFailure, Row, Run, Tool, commit_all

REGRESSIONS = {"contract-violated", "new-crash", "behavior-changed"}
NEUTRAL_TITLE = "Update the code"
SECONDS = {"s": 1, "m": 60, "h": 3600}
FAILED = "failed"
"""In place of the verdict of a run that gave none."""


def duration(text: str) -> int:
    found = re.fullmatch(r"([1-9]\d*)([smh])", text)
    if not found:
        raise argparse.ArgumentTypeError(f"{text!r} is no duration; write it as 90s, 3m or 1h")
    return int(found[1]) * SECONDS[found[2]]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("checkout", type=Path, help="a git repository of C++")
    add("--budget", type=duration, default="3m", help="for each `check` (default: 3m)")
    add("--seed", type=int, default=1, help="for the draw and the fuzzer")
    add("--no-proposals", action="store_true", help="pass this to `check`, which is then quicker")
    add("--config", type=Path, help="a .contractgate.yml to put into every revision")
    add("--store", type=Path, help="start from a copy of this store, not an empty one")
    more = "files that are tests, though their names do not say so; may be repeated"
    add("--tests", action="append", default=[], metavar="PATTERN", help=more)


def digest(path: Path | None) -> str | None:
    return hashlib.sha256(path.read_bytes()).hexdigest() if path else None


class Trials:
    """What the cases of one command share."""

    def __init__(self, tool: Tool, arguments: argparse.Namespace, command: str, more: Row) -> None:
        self.tool, self.checkout = tool, top_of(arguments.checkout)
        self.budget: int = arguments.budget
        self.seed: int = arguments.seed
        self.proposals = not arguments.no_proposals
        self.kinds = Kinds(arguments.tests)
        self.first_store: Path | None = arguments.store
        if self.first_store and not self.first_store.is_dir():
            raise Failure(f"there is no store {self.first_store}; name one, or leave out --store")
        if arguments.config and not arguments.config.is_file():
            raise Failure(f"there is no file {arguments.config}; name one, or leave out --config")
        self.stage = Stage.within(tool.scratch, self.checkout, arguments.config)
        settings = {
            "program": digest(tool.program),
            "--budget": self.budget,
            "--seed": self.seed,
            "choice of --no-proposals": arguments.no_proposals,
            "--config": digest(arguments.config),
            "--tests": arguments.tests,
        }
        self.journal = Journal(tool.reports, f"{command}-{self.checkout.name}", settings | more)

    def starting_store(self) -> Path:
        """It holds the fuzzer's host alone. A failure here is the set-up's, and so no case's."""
        if self.first_store is None:
            empty, store = self.tool.store(), self.tool.store()
            commit_all(empty)
            self.tool.call(f"{self.journal.name}/host", empty, store, "verify")
            self.first_store = store
        return self.first_store

    @contextmanager
    def new_store(self) -> Iterator[Path]:
        """One that no other case has left inputs in."""
        store = self.tool.store()
        shutil.copytree(self.starting_store(), store, dirs_exist_ok=True)
        try:
            yield store
        finally:
            shutil.rmtree(store, ignore_errors=True)

    def run(self, name: str, store: Path, budget: int, *words: str) -> Run:
        words = (*words, f"--budget={budget}s", f"--seed={self.seed}")
        report = f"{self.journal.name}/{name}"
        return self.tool.run(report, self.stage.root, store, *words, limit=2 * budget + 120)

    def check(
        self, name: str, store: Path, base: Tree, head: Tree, message: str, proposals: bool = True
    ) -> Row:
        first = self.stage.play(base)
        self.stage.play(head, message, first)
        words = [] if proposals and self.proposals else ["--no-proposals"]
        started = time.monotonic()
        try:
            run = self.run(name, store, self.budget, "check", f"--base={first}", *words)
        except ProgramFailure as error:
            return failure(error, time.monotonic() - started)
        return outcome(run) | {"report": f"{self.journal.name}/{name}.json"}


def outcome(run: Run) -> Row:
    if "verdict" not in run.report:
        raise Failure("the program's report has no verdict; give --bin a newer contractgate")
    regressions = [it for it in run.findings if it["kind"] in REGRESSIONS]
    return {
        "caught": any(it["through"] for it in regressions),
        "blocked": run.status == 1,
        "verdict": run.report["verdict"],
        "warnings": sum(not it["blocking"] and not it.get("intended") for it in run.findings),
        "seconds": round(run.seconds, 1),
        "blocked_by": sorted({it["kind"] for it in run.findings if it["blocking"]}),
        "lines": dict(Counter(line["state"] for line in run.report["changed_lines"])),
    }


def failure(error: ProgramFailure, seconds: float) -> Row:
    return {
        "caught": False,
        "blocked": False,
        "verdict": FAILED,
        "warnings": 0,
        "seconds": round(seconds, 1),
        "blocked_by": [],
        "lines": {},
        "error": str(error),
    }
