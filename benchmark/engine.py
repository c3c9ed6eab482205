"""One shared build and run, side by side with a plain libFuzzer target for each candidate."""

import argparse
import shutil
import subprocess
import time
from pathlib import Path

from tool import Failure, Run, Tool, commit_all, table

SUBJECTS = Path(__file__).parent / "subjects"
FLAGS = ["-std=c++17", "-O0", "-gline-tables-only", "-fsanitize=fuzzer,address,undefined"]

# The candidates of each function are true, so that both sides fuzz every one to the end.
BOUNDS = {
    "clamped": "(low <= high ? __out - low >= -{0}LL : true)",
    "count_spaces": "__out <= text.size() + {0}",
    "largest": "(values.empty() || __out + {0}LL >= values[0])",
}
MARK = "// candidates of {0}\n"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--clang", default="clang++", help="the compiler for both sides")
    parser.add_argument("--candidates", type=int, default=20, help="for each of three functions")


def ours(tool: Tool, clang: str, store: Path, count: int, *words: str) -> Run:
    checkout = tool.store()
    text = (SUBJECTS / "subjects.cpp").read_text()
    for name, bound in BOUNDS.items():
        clauses = "".join(f"// ensures: {bound.format(slack)}\n" for slack in range(count))
        text = text.replace(MARK.format(name), clauses)
    (checkout / "subjects.cpp").write_text(text)
    commit_all(checkout)
    run = tool.run("engine", checkout, store, "verify", "--jobs", "1", "--clang", clang, *words)
    if any(row["status"] != "validated" for row in run.functions):
        raise Failure("a candidate did not hold; keep the report with --reports to see why")
    return run


def plain(tool: Tool, clang: str, name: str, slack: int, runs: int) -> tuple[float, float]:
    """The seconds to build a target for one candidate, and to fuzz it."""
    program, started = tool.scratch / "plain", time.monotonic()
    defines = [f"-DCALL=call_{name}", f"-DCANDIDATE_{name}={BOUNDS[name].format(slack)}"]
    build = [
        clang,
        *FLAGS,
        *defines,
        "-fuse-ld=lld",
        str(SUBJECTS / "plain.cpp"),
        "-o",
        str(program),
    ]
    subprocess.run(build, check=True)
    built = time.monotonic()
    fuzz = [str(program), f"-runs={runs}", "-seed=1", "-max_len=256"]
    subprocess.run(fuzz, check=True, stderr=subprocess.DEVNULL, cwd=tool.scratch)
    return built - started, time.monotonic() - built


def measure(tool: Tool, arguments: argparse.Namespace) -> None:
    clang, count = shutil.which(arguments.clang), arguments.candidates
    if clang is None:
        raise Failure(f"there is no compiler {arguments.clang}; name one with --clang")
    # The first run builds the host, which every later run with this store reuses.
    store = tool.store()
    ours(tool, clang, store, 0)
    shared = ours(tool, clang, store, count)
    apart = sum(
        sum(plain(tool, clang, row["name"], slack, row["executions"]))
        for row in shared.functions
        for slack in range(count)
    )
    figures = (count * len(BOUNDS), f"{shared.seconds:.1f} s", f"{apart:.1f} s")
    head = ["Candidates", "Together", "Each on its own", "Ratio"]
    table(head, [(*figures, f"{apart / shared.seconds:.0f}")])

    rows = []
    for name in BOUNDS:
        # Built first, so that the timed run only fuzzes.
        ours(tool, clang, store, 1, "--function", name)
        run = ours(tool, clang, store, 1, "--function", name, "--effort", "thorough")
        runs = run.functions[0]["executions"]
        own, other = runs / run.seconds, runs / plain(tool, clang, name, 0, runs)[1]
        rows.append((name, f"{own:,.0f}", f"{other:,.0f}", f"{own / other:.2f}"))
    table(["Executions per second", "Ours", "Plain libFuzzer", "Ratio"], rows)
