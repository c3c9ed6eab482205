"""A project's own tests, through the commands that the user gives."""

import argparse
import contextlib
import math
import os
import signal
import subprocess
import time
from enum import Enum
from pathlib import Path

from stage import Stage, Tree
from trial import Trials


class Result(Enum):
    NOT_BUILT = "does not build"
    FAILED = "fails the tests"
    PASSED = "passes the tests"


def add_arguments(parser: argparse.ArgumentParser, required: bool) -> None:
    build = "a shell command that builds the tests, at the top of a copy of the checkout"
    parser.add_argument("--build", metavar="COMMAND", required=required, help=build)
    test = "a shell command that runs them, and fails if one does"
    parser.add_argument("--test", metavar="COMMAND", required=required, help=test)


class Suite:
    """It has a stage of its own, so that builds are incremental and `check` sees none of them."""

    def __init__(self, trials: Trials, build: str, test: str) -> None:
        self.stage = Stage.within(trials.tool.scratch, trials.checkout)
        self.build, self.test = build, test
        self.log = trials.journal.folder / "suite.log"
        self.test_seconds = 0.0

    def run(self, tree: Tree, limit: float = math.inf) -> Result:
        """Tests that go on for more than `limit` seconds have failed."""
        self.stage.play(tree)
        self.log.write_bytes(b"")
        if not succeeds(self.build, self.stage.root, self.log, math.inf):
            return Result.NOT_BUILT
        started = time.monotonic()
        passed = succeeds(self.test, self.stage.root, self.log, limit)
        self.test_seconds = time.monotonic() - started
        return Result.PASSED if passed else Result.FAILED

    def patience(self) -> float:
        """How long the tests may take on broken code, judged by the last run."""
        return 10 + 5 * self.test_seconds


def last_words(log: Path) -> str:
    return log.read_text(errors="replace").strip()[-600:]


def succeeds(command: str, folder: Path, log: Path, limit: float) -> bool:
    with log.open("ab") as said:
        process = subprocess.Popen(
            command,
            shell=True,
            cwd=folder,
            stdin=subprocess.DEVNULL,
            stdout=said,
            stderr=said,
            start_new_session=True,
        )
    try:
        return process.wait(None if math.isinf(limit) else limit) == 0
    except subprocess.TimeoutExpired:
        return False
    finally:
        with contextlib.suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()
