"""Undoes real fixes, and asks whether `check` catches each, and whether contracts block it."""

import argparse

import accepted
import exclusions
import fixes
import summary
import trial
from fixes import Fix
from kinds import Kinds
from stage import message_of, resolve, top_of
from summary import title, yes_or_no
from tool import ProgramFailure, Row, Tool, positive, progress, share, table
from trial import NEUTRAL_TITLE, Trials


def add_arguments(parser: argparse.ArgumentParser) -> None:
    trial.add_arguments(parser)
    add = parser.add_argument
    add("commits", nargs="*", help="the fixes (default: a draw from the history)")
    add("--sample", type=positive, default=20, help="how many to draw (default: 20)")
    add("--last", type=positive, help="draw only from this many of the latest commits")
    add("--list", action="store_true", help="print the commits and run nothing, to label them")
    costly = "for which fixes to infer contracts and try them, the costly half (default: all)"
    add("--blocked", choices=["all", "caught", "none"], default="all", help=costly)
    add(
        "--sweep-budget", type=trial.duration, default="3m", help="for that inference (default: 3m)"
    )
    exclusions.add_arguments(parser)


def chosen(arguments: argparse.Namespace) -> dict[str, str]:
    """Each commit, with its subject."""
    checkout, kinds = top_of(arguments.checkout), Kinds(arguments.tests)
    commits = [resolve(checkout, name) for name in arguments.commits]
    commits = commits or fixes.draw(
        checkout, kinds, arguments.seed, arguments.sample, arguments.last
    )
    return {commit: message_of(checkout, commit).partition("\n")[0] for commit in commits}


def without_contracts(trials: Trials, name: str, fix: Fix) -> Row:
    with trials.new_store() as store:
        row = trials.check(name, store, fix.code_alone(), fix.before, NEUTRAL_TITLE)
    return row | {"blocked": None, "blocked_by": []}


def with_contracts(trials: Trials, name: str, fix: Fix, budget: int) -> Row:
    """The store is a new one: that of the first half holds inputs that were found with the diff."""
    stage, base = trials.stage, fix.code_alone()
    files = [path for path in fix.code if path in base and trials.kinds.is_own_cpp(path)]
    found, cut_off = accepted.Inferred([], 0)
    with trials.new_store() as store:
        try:
            if files:
                found, cut_off = accepted.infer(trials, f"{name}-sweep", store, base, files, budget)
        except ProgramFailure as error:
            return {"blocked": False, "contracts": 0, "cut_off": 0, "error": str(error)}
        head = accepted.written(stage, fix.before, accepted.carried(stage, found, base, fix.before))
        base = accepted.written(stage, base, found)
        gate = trials.check(f"{name}-gate", store, base, head, NEUTRAL_TITLE, proposals=False)
    kept = {key: gate[key] for key in ("blocked", "blocked_by", "error") if key in gate}
    return kept | {"contracts": len(found), "cut_off": cut_off}


def print_results(rows: list[Row], left_out: list[tuple[str, str]]) -> None:
    def cells(row: Row) -> list[object]:
        answers = [yes_or_no(row["caught"]), yes_or_no(row["blocked"])]
        return [title(row), *answers, row["verdict"], summary.compared(row), row["seconds"]]

    table(
        ["Fix undone", "Caught", "Blocked", "Verdict", "Lines compared", "Seconds"],
        map(cells, rows),
    )
    misses = [row for row in rows if not row["caught"]]
    tried = [row for row in rows if row["blocked"] is not None]
    figures: dict[str, object] = {"Caught": share(len(rows) - len(misses), len(rows))}
    if tried:
        by_regression = sum(bool(trial.REGRESSIONS & set(row["blocked_by"])) for row in tried)
        figures["Blocked"] = share(sum(row["blocked"] for row in tried), len(rows))
        figures["Of those, by a regression finding"] = by_regression
        hurried = sum(not row["blocked"] and bool(row.get("cut_off")) for row in tried)
        figures["Not blocked, and the sweep was cut off"] = hurried
    figures["Not tried with contracts"] = len(rows) - len(tried)
    passed = sum(row["verdict"] == "passed" for row in misses)
    figures['Misses that say "Passed"'] = share(passed, len(misses))
    figures["Left out"] = len(left_out)
    table(["Figure", "Value"], (figures | summary.figures(rows)).items())
    summary.print_errors(rows)
    if left_out:
        table(["Left out", "Reason"], left_out)


def measure(tool: Tool, arguments: argparse.Namespace) -> None:
    subjects = chosen(arguments)
    if arguments.list:
        table(["Commit", "Subject"], subjects.items())
        return
    more = {"--sweep-budget": arguments.sweep_budget}
    trials = Trials(tool, arguments, "regressions", more)
    # A commit that is no fix is refused now, and not hours into the run.
    for commit in arguments.commits:
        Fix.of(trials.stage, trials.kinds, resolve(trials.checkout, commit))
    reasons = exclusions.decide(trials, arguments, list(subjects))
    commits, rows = [commit for commit in subjects if commit not in reasons], []
    for number, commit in enumerate(commits, 1):
        name, fix = commit[:10], Fix.of(trials.stage, trials.kinds, commit)
        progress(f"[{number}/{len(commits)}] {name} {subjects[commit]}")
        row = trials.journal.find("commit", commit)
        if row is None:
            row = {"commit": commit, "subject": subjects[commit]}
            row |= without_contracts(trials, name, fix)
            trials.journal.record(row)
        progress(f"  {'caught' if row['caught'] else 'missed'}: {summary.in_short(row)}")
        is_wanted = arguments.blocked == "all" or (arguments.blocked == "caught" and row["caught"])
        if is_wanted and row["blocked"] is None:
            row |= with_contracts(trials, name, fix, arguments.sweep_budget)
            trials.journal.record(row)
        if row["blocked"] is not None:
            progress(f"  {'' if row['blocked'] else 'not '}blocked: {row['contracts']} contracts")
        rows.append(row)
    print_results(
        rows, [(title({"commit": it, "subject": subjects[it]}), reasons[it]) for it in reasons]
    )
