"""Plants one-line faults, and asks whether `check` reports those that the project's tests kill."""

import argparse
import functools
from collections import Counter

import mutations
import suite
import summary
import trial
from journal import load, save
from kinds import is_under
from mutations import Mutation
from stage import Stage, Tree, resolve, top_of
from suite import Result, Suite
from tool import Failure, Row, Tool, positive, progress, rank, share, table
from trial import NEUTRAL_TITLE, Trials


def add_arguments(parser: argparse.ArgumentParser) -> None:
    trial.add_arguments(parser)
    parser.add_argument("paths", nargs="*", help="only these folders and files of it")
    enough = "go on until the tests have killed this many (default: 40)"
    parser.add_argument("--sample", type=positive, default=40, help=enough)
    suite.add_arguments(parser, required=True)


def name_of(file: str, mutation: Mutation) -> str:
    return f"{file}:{mutation.line}:{mutation.column}: `{mutation.old}` to `{mutation.new}`"


def draw(trials: Trials, tree: Tree, paths: list[str]) -> list[tuple[str, Mutation]]:
    """One mutant for each line that has any, in a seeded order."""
    files = [file for file in tree if trials.kinds.is_own_cpp(file)]
    for path in paths:
        if not any(is_under(file, [path]) for file in files):
            raise Failure(f"{path} holds no C++ outside tests; give a path from the checkout's top")
    files = [file for file in files if not paths or is_under(file, paths)]
    found = [(file, it) for file in files for it in mutations.of(trials.stage.lines(tree[file]))]
    if not found:
        raise Failure("no function has a line to mutate; give other paths, or another checkout")
    found.sort(key=lambda it: rank(trials.seed, name_of(*it)))
    by_line = {f"{file}:{mutation.line}": (file, mutation) for file, mutation in found}
    return [by_line[line] for line in sorted(by_line, key=lambda line: rank(trials.seed, line))]


def planted(stage: Stage, tree: Tree, file: str, mutation: Mutation) -> Tree:
    return tree | {file: stage.rewritten(tree[file], mutation.applied(stage.lines(tree[file])))}


def patience_of(tests: Suite, tree: Tree) -> float:
    """Tests that fail with no mutant would seem to kill every one."""
    progress("Building and testing with no mutant")
    result = tests.run(tree)
    if result is not Result.PASSED:
        raise Failure(
            f"with no mutant, the project {result.value}; mend --build or --test. "
            f"They ended with: {suite.last_words(tests.log)}"
        )
    return tests.patience()


def print_results(killed: list[Row], results: Counter[Result]) -> None:
    misses = [row for row in killed if not row["caught"]]
    figures = {
        "Planted": results.total(),
        "Did not build": results[Result.NOT_BUILT],
        "Survived the tests": results[Result.PASSED],
        "Killed by the tests": len(killed),
        "Of those, caught": share(len(killed) - len(misses), len(killed)),
        'Misses that say "Passed"': sum(row["verdict"] == "passed" for row in misses),
    }
    table(["Figure", "Value"], (figures | summary.figures(killed)).items())
    if misses:
        cells = [(row["mutant"], row["verdict"], summary.compared(row)) for row in misses]
        table(["Missed", "Verdict", "Lines compared"], cells)
    summary.print_errors(killed, "mutant")


def measure(tool: Tool, arguments: argparse.Namespace) -> None:
    commit = resolve(top_of(arguments.checkout), "HEAD")
    more = {"commit": commit, "--build": arguments.build, "--test": arguments.test}
    trials = Trials(tool, arguments, "mutants", more)
    stage, journal = trials.stage, trials.journal
    tests = Suite(trials, arguments.build, arguments.test)
    tree, tested_tree = stage.tree(commit), tests.stage.tree(commit)
    patience = functools.cache(lambda: patience_of(tests, tested_tree))
    # The journal lists the killed mutants alone, as they are the denominator.
    results_path = journal.folder / "tested.json"
    tested: dict[str, str] = load(results_path, {})
    killed: list[Row] = []
    results = Counter[Result]()
    for file, mutation in draw(trials, tree, arguments.paths):
        if len(killed) == arguments.sample:
            break
        name = name_of(file, mutation)
        if name not in tested:
            limit = patience()
            tested[name] = tests.run(planted(tests.stage, tested_tree, file, mutation), limit).value
            save(results_path, tested)
        results[Result(tested[name])] += 1
        progress(f"[{len(killed)}/{arguments.sample}] {name} {tested[name]}")
        if Result(tested[name]) is not Result.FAILED:
            continue
        row = journal.find("mutant", name)
        if row is None:
            row, head = {"commit": commit, "mutant": name}, planted(stage, tree, file, mutation)
            with trials.new_store() as store:
                row |= trials.check(f"{len(journal.rows) + 1}", store, tree, head, NEUTRAL_TITLE)
            journal.record(row)
        progress(f"  {'caught' if row['caught'] else 'missed'}: {summary.in_short(row)}")
        killed.append(row)
    print_results(killed, results)
