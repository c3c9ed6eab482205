"""Real fixes: a seeded draw of them from a history, and the revisions that undo one."""

import re
from dataclasses import dataclass
from pathlib import Path

from kinds import Kinds
from stage import Stage, Tree, differing, parent_of
from tool import Failure, git, progress, rank

SPEAKS_OF_A_FIX = re.compile(r"\b((bug|hot)?fix(e[sd]|ing)?|bugs?)\b", re.I)
MOST_LINES = 40


def draw(checkout: Path, kinds: Kinds, seed: int, count: int, last: int | None) -> list[str]:
    recent = [f"--max-count={last}"] if last else []
    log = git(checkout, "rev-list", *recent, "--format=%H%x00%P%x00%s", "HEAD")
    commits = [line.split("\0") for line in log.split("\n") if "\0" in line]
    fixes = [
        commit
        for commit, parents, subject in commits
        if len(parents.split()) == 1 and SPEAKS_OF_A_FIX.search(subject)
    ]
    drawn: list[str] = []
    for commit in sorted(fixes, key=lambda commit: rank(seed, commit)):
        if len(drawn) < count and is_small_and_tested(checkout, kinds, commit):
            drawn.append(commit)
    if not drawn:
        raise Failure(
            f"no commit speaks of a fix, changes at most {MOST_LINES} lines of C++ and adds test "
            "lines; name the commits, or say with --tests where the tests are"
        )
    return drawn


def is_small_and_tested(checkout: Path, kinds: Kinds, commit: str) -> bool:
    try:
        counts = git(checkout, "diff-tree", "-r", "-z", "--no-commit-id", "--numstat", commit)
    except Failure:
        progress(f"note: the checkout lacks files of {commit[:10]}, so it cannot be drawn")
        return False
    files = re.findall(r"(?:^|\0)(\d+)\t(\d+)\t([^\0]+)", counts)
    code = sum(int(added) + int(gone) for added, gone, path in files if kinds.is_code(path))
    return (
        code <= MOST_LINES
        and any(kinds.is_own_cpp(path) for _, _, path in files)
        and any(int(added) > 0 and kinds.is_test(path) for added, _, path in files)
    )


def mixed(tree: Tree, other: Tree, paths: list[str]) -> Tree:
    """The tree, with these paths as the other has them."""
    rest = {path: entry for path, entry in tree.items() if path not in paths}
    return rest | {path: other[path] for path in paths if path in other}


@dataclass
class Fix:
    before: Tree
    after: Tree
    code: list[str]
    """The files of code that it changes."""

    @staticmethod
    def of(stage: Stage, kinds: Kinds, commit: str) -> "Fix":
        before, after = stage.tree(parent_of(stage.checkout, commit)), stage.tree(commit)
        code = [path for path in differing(before, after) if kinds.is_code(path)]
        if not code:
            raise Failure(f"{commit[:10]} changes no C++ outside tests; name a commit that does")
        return Fix(before, after, code)

    def code_alone(self) -> Tree:
        """Its tests and its change log would give the answer away, so all else is the parent's."""
        return mixed(self.before, self.after, self.code)

    def all_but_code(self) -> Tree:
        return mixed(self.after, self.before, self.code)
