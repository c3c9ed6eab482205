"""Words and tables for the outcomes of `check` on many cases."""

from collections import Counter
from statistics import median

from tool import Row, share, table

LONGEST_SUBJECT = 60


def yes_or_no(value: bool | None) -> str:
    return "not tried" if value is None else "yes" if value else "no"


def title(row: Row) -> str:
    return f"`{row['commit'][:10]}` {row['subject'][:LONGEST_SUBJECT]}"


def compared(row: Row) -> str:
    return f"{row['lines'].get('compared', 0)} of {sum(row['lines'].values())}"


def in_short(row: Row) -> str:
    return f"{row['verdict']}, {row['warnings']} warnings, {row['seconds']:.0f} s"


def figures(rows: list[Row]) -> dict[str, object]:
    """Those that every command gives."""
    verdicts = Counter(row["verdict"] for row in rows).most_common()
    lines = sum((Counter(row["lines"]) for row in rows), Counter[str]())
    seconds = [row["seconds"] for row in rows] or [0]
    return {
        "Verdicts": ", ".join(f"{count} {verdict}" for verdict, count in verdicts) or "none",
        "Changed lines compared": share(lines["compared"], lines.total()),
        "Seconds: median, most": f"{median(seconds):.0f}, {max(seconds):.0f}",
    }


def print_errors(rows: list[Row], key: str = "commit") -> None:
    failed = [(row[key], " ".join(row["error"].split())) for row in rows if "error" in row]
    if failed:
        table(["Failed, and counted", "Error"], failed)


def print_as_made(rows: list[Row]) -> None:
    """For commits that were played as their authors made them."""
    table(
        ["Commit", "Verdict", "Warnings", "Lines compared", "Seconds"],
        [(title(it), it["verdict"], it["warnings"], compared(it), it["seconds"]) for it in rows],
    )
    counts = {
        "Blocked": share(sum(row["blocked"] for row in rows), len(rows)),
        "With a warning": share(sum(row["warnings"] > 0 for row in rows), len(rows)),
        "Warnings for each commit": f"{sum(row['warnings'] for row in rows) / len(rows):.2f}",
    }
    table(["Figure", "Value"], (counts | figures(rows)).items())
    print_errors(rows)
