"""The results of a long measurement, saved after each case so that it can go on after a stop."""

import json
import os
from pathlib import Path
from typing import Any

from tool import Failure, Row


def load(path: Path, default: Any) -> Any:  # noqa: ANN401
    try:
        return json.loads(path.read_text())
    except FileNotFoundError:
        return default
    except ValueError as error:
        raise Failure(f"{path} is damaged ({error}); give --reports another folder") from None


def save(path: Path, value: object) -> None:
    unfinished = path.with_suffix(".unfinished")
    unfinished.write_text(json.dumps(value, indent=1) + "\n")
    os.replace(unfinished, path)


class Journal:
    """NAME.json lists the cases. The folder NAME has their reports, and whatever else is kept."""

    def __init__(self, reports: Path, name: str, settings: Row) -> None:
        self.name, self.folder, self.path = name, reports / name, reports / f"{name}.json"
        self.folder.mkdir(exist_ok=True)
        self.rows: list[Row] = load(self.path, [])
        earlier = load(self.folder / "settings.json", settings)
        changed = [key for key in settings if earlier.get(key) != settings[key]]
        if changed and self.rows:
            raise Failure(
                f"{self.path} was measured with another {' and '.join(changed)}; "
                "go on with the same, or give --reports another folder"
            )
        if changed:
            # No case was finished, and what was prepared for them is out of date.
            for prepared in self.folder.glob("*.json"):
                prepared.unlink()
        save(self.folder / "settings.json", settings)
        save(self.path, self.rows)

    def find(self, key: str, value: str) -> Row | None:
        return next((row for row in self.rows if row[key] == value), None)

    def record(self, row: Row) -> None:
        """Adds a row, or saves one that was found and then changed."""
        if not any(row is known for known in self.rows):
            self.rows.append(row)
        save(self.path, self.rows)
