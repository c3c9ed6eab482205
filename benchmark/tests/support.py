"""A small project with a history, and the benchmark run on it with the real program."""

import atexit
import functools
import json
import os
import shlex
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path

BENCHMARK = Path(__file__).resolve().parent.parent
# Some tests import its modules.
sys.path.insert(0, str(BENCHMARK))

TESTS = ["--build", "c++ lib.cpp tests/lib_test.cpp -o lib_test", "--test", "./lib_test"]


def program():
    path = os.environ.get("BENCHMARK_BIN")
    if not path:
        raise RuntimeError("set BENCHMARK_BIN to the path of a contractgate binary")
    return str(Path(path).resolve())


def git(folder, *words):
    identity = ["-c", "user.name=test", "-c", "user.email=test@example.com"]
    variables = os.environ | {"GIT_CONFIG_GLOBAL": "/dev/null"}
    command = ["git", *identity, *words]
    return subprocess.check_output(command, cwd=folder, env=variables, text=True).strip()


@functools.cache
def host_store():
    """The fuzzer's host takes seconds to build, so the tests share one."""
    folder = tempfile.TemporaryDirectory()
    atexit.register(folder.cleanup)
    git(folder.name, "init", "--quiet")
    git(folder.name, "commit", "--quiet", "--allow-empty", "--message", "Start")
    subprocess.run([program(), "verify"], cwd=folder.name, check=True, stdout=subprocess.DEVNULL)
    return f"{folder.name}/.contractgate"


def driver(*checks):
    lines = "".join(f"    if (!({check})) return 1;\n" for check in checks)
    return f'#include "../lib.h"\nint main() {{\n{lines}    return 0;\n}}\n'


class ProjectTest(unittest.TestCase):
    def setUp(self):
        folder = tempfile.TemporaryDirectory()
        self.addCleanup(folder.cleanup)
        self.folder = Path(folder.name)
        self.root, self.reports = self.folder / "project", self.folder / "reports"
        self.root.mkdir()
        git(self.root, "init", "--quiet")
        self.program = self.folder / "program"

    def commit(self, subject, files):
        for name, text in files.items():
            path = self.root / name
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(text)
        git(self.root, "add", "--all")
        git(self.root, "commit", "--quiet", "--allow-empty", "--message", subject)
        return git(self.root, "rev-parse", "HEAD")

    def before_each_run(self, script=""):
        """Stands in front of the program, and notes what each run is shown."""
        (self.folder / "script").write_text(script)
        folder = shlex.quote(str(self.folder))
        self.program.write_text(
            f"#!/bin/sh\n. {folder}/script\n"
            f'{{ echo "RUN $*"; git log --all --format="TITLE %s" --name-only; ls; cat tests/*; }}'
            f" >>{folder}/seen 2>&1\n"
            f'exec {shlex.quote(program())} "$@"\n'
        )
        self.program.chmod(0o755)

    def seen(self):
        """What each run was shown, since this was last asked."""
        path = self.folder / "seen"
        runs = path.read_text().split("RUN ")[1:] if path.exists() else []
        path.unlink(missing_ok=True)
        return runs

    def benchmark(self, command, *words, status=0, store=True):
        if not self.program.exists():
            self.before_each_run()
        line = [sys.executable, "-B", BENCHMARK, "--bin", self.program, command, self.root, *words]
        line += ["--reports", self.reports, *(["--store", host_store()] if store else [])]
        before = self.files()
        done = subprocess.run(line, capture_output=True, text=True)
        self.assertEqual(done.returncode, status, done.stderr)
        self.assertEqual(self.files(), before, "the checkout was edited")
        return done

    def files(self):
        return {path: path.read_bytes() for path in self.root.rglob("*") if path.is_file()}

    def assert_refused(self, wanted, command, *words):
        self.assertIn(wanted, self.benchmark(command, *words, status=2).stderr)

    def assert_rows(self, done, *rows):
        for row in rows:
            self.assertIn(f"| {row} |", done.stdout)

    def rows(self, command):
        return json.loads((self.reports / f"{command}-project.json").read_text())

    def report(self, row):
        return json.loads((self.reports / row["report"]).read_text())
