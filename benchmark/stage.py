"""A scratch repository that borrows a checkout's objects, in which made-up commits are played.

The checkout is only read. The stage has none of its history, so the program under measurement sees
the commits that a case makes and no other.
"""

import os
import re
import shutil
import tempfile
from pathlib import Path
from typing import NamedTuple

from tool import Failure, git, git_bytes, progress

CONFIG = ".contractgate.yml"
FILE, SUBMODULE = "100644", "160000"


class Entry(NamedTuple):
    mode: str
    id: str


Tree = dict[str, Entry]


class Hunk(NamedTuple):
    """Lines, counted from 0. A side with none stands before the line at its start."""

    old: range
    new: range


def top_of(checkout: Path) -> Path:
    """The checkout's full path, once it is known to be a whole repository."""
    try:
        below = git(checkout, "rev-parse", "--show-prefix")
    except (Failure, OSError):
        raise Failure(f"{checkout} is no git repository; give the folder of a checkout") from None
    if below:
        raise Failure(f"{checkout} is a folder inside a checkout; give the checkout's top")
    if any((objects_of(checkout) / "pack").glob("*.promisor")):
        raise Failure(f"{checkout} is a partial clone and lacks old files; clone without --filter")
    return checkout.resolve()


def objects_of(checkout: Path) -> Path:
    return (checkout / git(checkout, "rev-parse", "--git-path", "objects")).resolve()


def resolve(checkout: Path, name: str) -> str:
    try:
        return git(checkout, "rev-parse", "--verify", "--end-of-options", f"{name}^{{commit}}")
    except Failure:
        raise Failure(f"{checkout} has no commit {name}; check the name, or fetch it") from None


def parent_of(checkout: Path, commit: str) -> str:
    parents = git(checkout, "rev-list", "--parents", "--max-count=1", commit).split()[1:]
    if not parents:
        raise Failure(f"{commit[:10]} has no parent here; name a later commit, or deepen the clone")
    return parents[0]


def message_of(checkout: Path, commit: str) -> str:
    return git(checkout, "rev-list", "--max-count=1", "--format=%B", commit).partition("\n")[2]


def differing(one: Tree, other: Tree) -> list[str]:
    return sorted(path for path in one.keys() | other.keys() if one.get(path) != other.get(path))


class Stage:
    def __init__(self, checkout: Path, root: Path, config: Path | None = None) -> None:
        self.checkout, self.root = checkout, root
        self.absent: set[str] = set()
        root.mkdir(parents=True, exist_ok=True)
        git(root, "init", "--quiet", "--template=", "--initial-branch=main")
        (root / ".git/objects/info/alternates").write_text(f"{objects_of(checkout)}\n")
        # Each file keeps the bytes that were committed, whatever the user's settings are.
        (root / ".git/info").mkdir(exist_ok=True)
        (root / ".git/info/attributes").write_text(
            "* -text -filter -ident -working-tree-encoding\n"
        )
        self.config = Entry(FILE, self.save(config.read_bytes())) if config else None

    @staticmethod
    def within(scratch: Path, checkout: Path, config: Path | None = None) -> "Stage":
        return Stage(checkout, Path(tempfile.mkdtemp(dir=scratch)) / checkout.name, config)

    def tree(self, commit: str) -> Tree:
        """Its files with the user's config, and without any whose content the checkout lacks."""
        tree = {}
        for line in filter(None, git(self.root, "ls-tree", "-r", "-z", commit).split("\0")):
            facts, path = line.split("\t", 1)
            mode, _, name = facts.split()
            tree[path] = Entry(mode, name)
        lacking = self.lacking([it.id for it in tree.values() if it.mode != SUBMODULE])
        absent = {path for path, entry in tree.items() if entry.id in lacking}
        for path in sorted(absent - self.absent):
            progress(f"note: the checkout lacks the content of {path}, so it is left out")
        self.absent |= absent
        tree = {path: entry for path, entry in tree.items() if path not in absent}
        return tree | ({CONFIG: self.config} if self.config else {})

    def lacking(self, names: list[str]) -> set[str]:
        asked = "".join(f"{name}\n" for name in names)
        answers = git(self.root, "cat-file", "--batch-check", given=asked)
        return set(re.findall(r"(?m)^(\w+) missing$", answers))

    def save(self, content: bytes) -> str:
        return git_bytes(self.root, "hash-object", "-w", "--stdin", given=content).decode().strip()

    def lines(self, entry: Entry) -> list[str]:
        """Latin-1 keeps every byte, whatever the file's encoding is."""
        return git_bytes(self.root, "cat-file", "blob", entry.id).decode("latin-1").split("\n")

    def rewritten(self, entry: Entry, lines: list[str]) -> Entry:
        return Entry(entry.mode, self.save("\n".join(lines).encode("latin-1")))

    def hunks(self, old: Entry, new: Entry) -> list[Hunk]:
        def side(start: str, count: str) -> range:
            length = int(count or 1)
            first = int(start) - (length > 0)
            return range(first, first + length)

        plain = ["--text", "--no-color", "--no-ext-diff", "--patience", "--inter-hunk-context=0"]
        diff = git(self.root, "diff", *plain, "--unified=0", old.id, new.id)
        heads = re.findall(r"(?m)^@@ -(\d+),?(\d*) \+(\d+),?(\d*) @@", diff)
        return [Hunk(side(*head[:2]), side(*head[2:])) for head in heads]

    def renames(self, old: Tree, new: Tree) -> dict[str, str]:
        words = ["diff-tree", "-r", "-z", "-M", "--diff-filter=R", "--name-status"]
        fields = git(self.root, *words, self.write(old), self.write(new)).split("\0")
        return dict(zip(fields[1::3], fields[2::3], strict=True))

    def write(self, tree: Tree) -> str:
        """git's name for the tree. The index, which knows the files on disk, is put back after."""
        index, kept = self.root / ".git/index", self.root / ".git/index.kept"
        if index.exists():
            os.replace(index, kept)
        listing = "".join(f"{entry.mode} {entry.id}\t{path}\0" for path, entry in tree.items())
        git(self.root, "update-index", "-z", "--index-info", given=listing)
        name = git(self.root, "write-tree")
        if kept.exists():
            os.replace(kept, index)
        return name

    def play(self, tree: Tree, message: str = "Base", parent: str | None = None) -> str:
        """Commits the tree and checks it out. Only files that differ are written."""
        parents = ["-p", parent] if parent else []
        commit = git(self.root, "commit-tree", *parents, self.write(tree), given=f"{message}\n")
        git(self.root, "reset", "--quiet", "--hard", "--no-recurse-submodules", commit)
        for path, entry in tree.items():
            if entry.mode == SUBMODULE and (self.checkout / path / ".git").exists():
                self.play_submodule(path, entry.id)
        return commit

    def play_submodule(self, path: str, commit: str) -> None:
        inner = Stage(self.checkout / path, self.root / path)
        if inner.lacking([commit]):
            progress(f"note: the submodule {path} lacks {commit[:10]}, so it is left empty")
            shutil.rmtree(inner.root)
            inner.root.mkdir()
            return
        inner.play(inner.tree(commit))
        git(inner.root, "update-ref", "HEAD", commit)

    def on_disk(self) -> Tree:
        """The files as a program has left them."""
        git(self.root, "add", "--update")
        return self.tree(git(self.root, "write-tree"))
