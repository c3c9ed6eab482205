"""Runs the program under measurement, and prints what was measured."""

import argparse
import hashlib
import json
import math
import os
import re
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from statistics import fmean
from typing import Any

Row = dict[str, Any]


class Failure(Exception):
    """Something that stops a measurement, in words that say what to do."""


class ProgramFailure(Failure):
    """The program under measurement gave no report. Where it is one of many cases, that counts."""


@dataclass
class Run:
    report: Row
    status: int
    seconds: float
    peak_mebibytes: int
    """Of the program's own process, without the compilers and fuzzers that it starts."""

    @property
    def functions(self) -> list[Row]:
        return list(self.report["functions"])

    @property
    def findings(self) -> list[Row]:
        return list(self.report["findings"])

    @property
    def compilations(self) -> int:
        return int(self.report["stats"]["compilations"])


class Tool:
    def __init__(self, program: str, reports: Path | None) -> None:
        found = shutil.which(program)
        if found is None:
            raise Failure(f"there is no program {program}; name it with --bin")
        self.program = Path(found).resolve()
        self.scratch = Path(tempfile.mkdtemp(prefix="contractgate-benchmark-"))
        self.reports = (reports or self.scratch).resolve()
        self.reports.mkdir(parents=True, exist_ok=True)

    def __enter__(self) -> "Tool":
        return self

    def __exit__(self, *_: object) -> None:
        shutil.rmtree(self.scratch, ignore_errors=True)

    def store(self, given: Path | None = None) -> Path:
        """An empty store, unless the user names one."""
        return given.resolve() if given else Path(tempfile.mkdtemp(dir=self.scratch))

    def run(
        self, name: str, checkout: Path, store: Path, *words: str, limit: float = math.inf
    ) -> Run:
        """Keeps the report as NAME.json, and what the program logged as NAME.log."""
        report = self.reports / f"{name}.json"
        report.unlink(missing_ok=True)
        output = ["--format=json", f"--output={report}"]
        started = time.monotonic()
        status, peak = self.call(name, checkout, store, *words, *output, limit=limit)
        seconds = time.monotonic() - started
        try:
            return Run(json.loads(report.read_text()), status, seconds, peak >> 10)
        except (OSError, ValueError) as error:
            raise ProgramFailure(f"`contractgate {words[0]}` wrote no report: {error}") from None

    def call(
        self, name: str, checkout: Path, store: Path, *words: str, limit: float = math.inf
    ) -> tuple[int, int]:
        """The exit status, and the peak of memory in KiB. It is stopped after `limit` seconds."""
        log = self.reports / f"{name}.log"
        log.parent.mkdir(parents=True, exist_ok=True)
        command = [str(self.program), *words, f"--store={store}"]
        # A model would change what is measured, and so would the event of a CI job.
        unwanted = ("CONTRACTGATE_MODEL", "GITHUB_")
        variables = {k: v for k, v in os.environ.items() if not k.startswith(unwanted)}
        started, peak = time.monotonic(), 0
        with log.open("wb") as said:
            process = subprocess.Popen(
                command, cwd=checkout, env=variables, stdout=said, stderr=said
            )
        try:
            while process.poll() is None:
                if time.monotonic() - started > limit:
                    raise ProgramFailure(f"`contractgate {words[0]}` ran for over {limit:.0f} s")
                peak = max(peak, peak_kibibytes(process.pid))
                time.sleep(0.01 if time.monotonic() - started < 10 else 0.1)
        finally:
            # Its children die with it, and its store survives that.
            process.kill()
            process.wait()
        logged = log.read_text(errors="replace").strip()
        if not logged:
            log.unlink()
        if process.returncode not in (0, 1):
            raise ProgramFailure(
                f"`contractgate {words[0]}` exited with {process.returncode}: {logged[-600:]}"
            )
        return process.returncode, peak

    def copy_of(self, checkout: Path) -> Path:
        """A copy that may be edited, without the original's store."""
        copy = Path(tempfile.mkdtemp(dir=self.scratch)) / checkout.resolve().name
        ignore = shutil.ignore_patterns(".contractgate")
        shutil.copytree(checkout, copy, symlinks=True, ignore=ignore)
        # As after a checkout, the index then knows each file without reading it.
        git(copy, "status", "--porcelain")
        return copy


def peak_kibibytes(process: int) -> int:
    try:
        found = re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{process}/status").read_text())
    except OSError:
        return 0
    return int(found[1]) if found else 0


def git_bytes(checkout: Path, *words: str, given: bytes = b"") -> bytes:
    identity = ["-c", "user.name=benchmark", "-c", "user.email=benchmark@example.com"]
    command = ["git", *identity, *words]
    done = subprocess.run(command, cwd=checkout, input=given, capture_output=True)
    if done.returncode != 0:
        said = done.stderr.decode(errors="replace").strip()
        raise Failure(f"`git {' '.join(words)}` failed in {checkout}: {said}")
    return done.stdout


def git(checkout: Path, *words: str, given: str = "") -> str:
    return os.fsdecode(git_bytes(checkout, *words, given=os.fsencode(given))).strip()


def commit_all(checkout: Path) -> None:
    git(checkout, "init", "--quiet")
    git(checkout, "add", "--all")
    git(checkout, "commit", "--quiet", "--allow-empty", "--message", "base")


def read_source(path: Path) -> str:
    """Latin-1 keeps every byte, whatever the file's encoding is."""
    return path.read_bytes().decode("latin-1")


def write_source(path: Path, text: str) -> None:
    path.write_bytes(text.encode("latin-1"))


def machine() -> str:
    found = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    return f"{len(os.sched_getaffinity(0))} cores of {found[1] if found else 'an unknown kind'}"


def progress(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


def positive(text: str) -> int:
    """A count on the command line."""
    if not text.isdecimal() or int(text) == 0:
        raise argparse.ArgumentTypeError(f"{text!r} is no count; give a whole number from 1 on")
    return int(text)


def rank(seed: int, name: str) -> bytes:
    """A key for a seeded shuffle, in which a newcomer leaves the order of the others as it was."""
    return hashlib.sha256(os.fsencode(f"{seed} {name}")).digest()


def share(part: int, whole: int) -> str:
    return f"{part} of {whole} ({part / whole:.1%})" if whole else "0 of 0"


def mean(values: Iterable[float | None]) -> str:
    """Of those that are known, saying how many that is."""
    known = [value for value in values if value is not None]
    return f"{fmean(known):.2f} over {len(known)}" if known else "none"


def table(head: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    print()
    for row in (head, ["---"] * len(head), *rows):
        print("| " + " | ".join(str(cell).replace("|", "\\|") for cell in row) + " |", flush=True)
