"""A file of holidays: a date on each line, and perhaps a name before or after it."""

import os
from pathlib import Path

from jaxts.tables.errors import TableError
from jaxts.tables.reading.decoding import as_utf8
from jaxts.tables.reading.remarks import Remarks
from jaxts.tables.reading.separators import find_separator, split_rows
from jaxts.tables.text import printable


def read_holidays(path: str | os.PathLike[str]) -> dict[str, list[str]]:
    """Return the dates of each holiday, as they are written. Lines without a digit are titles."""
    name = printable(os.fspath(path))
    try:
        text = as_utf8(Path(path).expanduser().read_bytes(), None, Remarks()).decode()
        lines = [line for line in text.splitlines() if _digits(line)]
        separator = find_separator("\n".join(lines), "point") if lines else ","
        rows = [
            [cell.strip() for cell in row if cell.strip()]
            for row in split_rows(iter(lines), separator)
        ]
    except TableError as error:
        raise TableError(f"{name}: {error}") from None
    holidays: dict[str, list[str]] = {}
    for row in rows:
        date = max(row, key=_digits)
        row.remove(date)
        if len(row) > 1:
            raise TableError(
                f"{name}: the line of {printable(date)} has {len(row) + 1} cells; "
                "write a date and at most a name"
            )
        holidays.setdefault(row[0] if row else "holiday", []).append(date)
    if not holidays:
        raise TableError(f"{name} holds no date; write one on each line, such as 2024-02-10")
    return holidays


def _digits(text: str) -> int:
    return sum(map(str.isdigit, text))
