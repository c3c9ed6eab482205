"""One-line faults for the bodies of C++ functions, found from the text alone.

The program under measurement has no say in them, so a function that it cannot read is still drawn.
"""

import re
from collections.abc import Iterator
from typing import NamedTuple

NOT_CODE = re.compile(
    r"""//(?:\\\r?\n|[^\n])* | /\*.*?\*/ | R"([^\s(]*)\(.*?\)\1" | "(?:\\.|[^"\\\n])*"
    | (?<![0-9A-Fa-f])'(?:\\.|[^'\\\n])+' | ^[ \t]*\#(?:\\\r?\n|[^\n])*""",
    re.DOTALL | re.MULTILINE | re.VERBOSE,
)
ENDS_A_SIGNATURE = re.compile(
    r"\)(?:\s|&|(?:const|volatile|noexcept|override|final|mutable|try|[A-Z][A-Z0-9_]+)\b)*"
    r"(?:->[^;{}]*)?$"
)
ASSERTION = re.compile(r"\b(?:\w*(?i:assert)\w*|\w*CHECK\w*)\s*\([^;]*;")
STATEMENT = re.compile(
    r"(?<=[;{}])\s*\n[ \t]*((?!return\b|throw\b|delete\b)[*+-]*\w(?:[\w.:\[\]]|->)*"
    r"(?:\(.*\)|\s*(?:[-+*/|&^]|<<|>>)?=[^=].*|\+\+|--|(?<=\w)(?<!break)(?<!continue));)[ \t\r]*$",
    re.MULTILINE,
)
# With spaces on both sides, `<`, `*` and `&` are seldom a template's, a pointer's or a reference's.
SPACED = {"<": "<=", ">": ">=", "+": "-", "-": "+", "*": "/", "/": "*", "%": "/", "&": "|"}
SPACED |= {"|": "&", "&&": "||", "<=": "<", ">=": ">"}
ANYWHERE = {"==": "!=", "!=": "==", "||": "&&", "++": "--", "--": "++", "+=": "-=", "-=": "+="}
ANYWHERE |= {"|=": "&=", "true": "false", "false": "true", "!": ""}
TOKEN = re.compile(r"\.?\d[\w.']*|\w+|<=>|->|<<=?|>>=?|&&|\|\||\+\+|--|[-+*/%&|^<>=!]=?")
INTEGER = re.compile(r"(0[xX][0-9a-fA-F]+|[1-9]\d*|0)([uUlL]*)")


class Mutation(NamedTuple):
    line: int
    """Counted from 1, as is the column."""
    column: int
    old: str
    new: str

    def applied(self, lines: list[str]) -> list[str]:
        text, start = lines[self.line - 1], self.column - 1
        edited = text[:start] + self.new + text[start + len(self.old) :]
        return [*lines[: self.line - 1], edited, *lines[self.line :]]


def blank(found: re.Match[str]) -> str:
    return re.sub(r"[^\n]", " ", found[0])


def bodies(code: str) -> Iterator[tuple[int, int]]:
    """Where each outermost function body starts and ends."""
    depth = start = after_last = 0
    for found in re.finditer(r"[{};]", code):
        if depth > 0:
            depth += {"{": 1, "}": -1, ";": 0}[found[0]]
            if depth == 0:
                yield start, found.end()
        elif found[0] == "{" and ENDS_A_SIGNATURE.search(code, after_last, found.start()):
            depth, start = 1, found.start()
        after_last = found.end()


def replacement(code: str, token: re.Match[str]) -> str | None:
    if number := INTEGER.fullmatch(token[0]):
        value = int(number[1], 0) + 1
        return (hex(value) if number[1][:2].lower() == "0x" else str(value)) + number[2]
    is_spaced = code[token.start() - 1].isspace() and code[token.end()].isspace()
    return ANYWHERE.get(token[0], SPACED.get(token[0]) if is_spaced else None)


def of(lines: list[str]) -> list[Mutation]:
    """Assertions are left alone, since they say what the code does and do nothing themselves."""
    text = "\n".join(lines)
    code = ASSERTION.sub(lambda found: blank(found)[:-1] + ";", NOT_CODE.sub(blank, text))
    edits = []
    for start, end in bodies(code):
        for token in TOKEN.finditer(code, start, end):
            if (new := replacement(code, token)) is not None:
                edits.append((token.start(), token.end(), new))
        edits += [(*found.span(1), ";") for found in STATEMENT.finditer(code, start, end)]
    mutations, line, counted = [], 1, 0
    for start, end, new in sorted(edits):
        line, counted = line + text.count("\n", counted, start), start
        if "\n" not in text[start:end]:
            mutations.append(
                Mutation(line, start - text.rfind("\n", 0, start), text[start:end], new)
            )
    return mutations
