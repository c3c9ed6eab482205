"""Tells tests from the code under test, by their paths."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase

CPP = re.compile(r"\.(cpp|cc|cxx|c\+\+|cp|h|hpp|hh|hxx|h\+\+|inl|ipp|tpp|tcc|txx|icc|inc)$", re.I)
WORD = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+")
# A word such as `xmltest` names a test, and one such as `shortest` does not.
TEST = re.compile(r"(?!(la|shor|fas|grea|con|at|pro|sof|ligh)tests?$)[a-z]*tests?|testutils?")
DRIVER = re.compile(r"bench(marks?)?|fuzz(ers?|ing)?")
VENDORED = re.compile(r"(third|3rd)[-_]?party|vendor(ed)?|extern(als?)?|deps|subprojects", re.I)


def words(name: str) -> list[str]:
    return [word.lower() for word in WORD.findall(name)]


def is_test_folder(name: str) -> bool:
    whole = name.lower()
    return (
        whole == "testing" or any(map(TEST.fullmatch, words(name))) or bool(DRIVER.fullmatch(whole))
    )


def is_test_file(name: str) -> bool:
    stem = name.rpartition(".")[0] or name
    parts = words(stem)
    is_driver = len(parts) > 1 and DRIVER.fullmatch(parts[-1]) is not None
    return is_driver or stem.endswith((".t", ".xt", ".g")) or any(map(TEST.fullmatch, parts))


def is_under(path: str, patterns: Sequence[str]) -> bool:
    """Whether a pattern matches the path, or a folder that holds it."""
    plain = [pattern.removeprefix("./").rstrip("/") for pattern in patterns]
    return any(it == "." or fnmatchcase(path, it) or fnmatchcase(path, f"{it}/*") for it in plain)


@dataclass
class Kinds:
    more_tests: Sequence[str]

    def is_test(self, path: str) -> bool:
        *folders, name = path.split("/")
        looks_so = is_test_file(name) or any(map(is_test_folder, folders))
        return looks_so or is_under(path, self.more_tests)

    def is_code(self, path: str) -> bool:
        """C, C++ or the template of a header, and no test."""
        is_source = path.endswith(".c") or CPP.search(path.removesuffix(".in")) is not None
        return is_source and not self.is_test(path)

    def is_own_cpp(self, path: str) -> bool:
        is_vendored = any(map(VENDORED.fullmatch, path.split("/")[:-1]))
        return CPP.search(path) is not None and not is_vendored and not self.is_test(path)
