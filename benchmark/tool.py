"""Runs the program under measurement, and prints what was measured."""

import json
import os
import re
import shutil
import subprocess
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


@dataclass
class Run:
    functions: list[Row]
    findings: list[Row]
    compilations: int
    seconds: float
    peak_mebibytes: int
    """Of the program's own process, without the compilers and fuzzers that it starts."""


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

    def run(self, name: str, checkout: Path, store: Path, *words: str) -> Run:
        report = self.reports / f"{name}.json"
        command = [
            str(self.program),
            *words,
            f"--store={store}",
            "--format=json",
            f"--output={report}",
        ]
        # A model would change what is measured.
        variables = {k: v for k, v in os.environ.items() if not k.startswith("CONTRACTGATE_MODEL")}
        started, peak = time.monotonic(), 0
        with subprocess.Popen(command, cwd=checkout, env=variables) as process:
            while process.poll() is None:
                peak = max(peak, peak_kibibytes(process.pid))
                time.sleep(0.01 if time.monotonic() - started < 10 else 0.1)
        seconds = time.monotonic() - started
        if process.returncode not in (0, 1):
            raise Failure(f"`contractgate {' '.join(words)}` failed in {checkout}")
        read = json.loads(report.read_text())
        compilations = read["stats"]["compilations"]
        return Run(read["functions"], read["findings"], compilations, seconds, peak >> 10)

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


def git(checkout: Path, *words: str) -> str:
    identity = ["-c", "user.name=benchmark", "-c", "user.email=benchmark@example.com"]
    done = subprocess.run(["git", *identity, *words], cwd=checkout, capture_output=True, text=True)
    if done.returncode != 0:
        raise Failure(f"`git {' '.join(words)}` failed in {checkout}: {done.stderr.strip()}")
    return done.stdout.strip()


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
