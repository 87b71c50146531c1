"""The user's holidays. Their file has a date on each line, and perhaps a name beside it."""

import os
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from jaxts.reading import (
    Remarks,
    TableError,
    as_utf8,
    find_separator,
    named_span,
    parse_times,
    printable,
    quoted,
    split_rows,
)

_COMMA_BEFORE_YEAR = re.compile(r"([A-Za-z.] \d\d?),(?= \d{4}(?![-/.\d]))")


def read_holidays(path: str | os.PathLike[str]) -> dict[str, list[str]]:
    """Return the dates of each holiday, as they are written. Lines without a digit are titles."""
    name = printable(os.fspath(path))
    try:
        text = as_utf8(Path(path).expanduser().read_bytes(), None, Remarks()).decode()
        lines = [_COMMA_BEFORE_YEAR.sub(r"\1", line) for line in text.splitlines() if _digits(line)]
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


def holiday_days(named: Mapping[str, Sequence[Any]]) -> dict[str, tuple[np.datetime64, ...]]:
    """Return each holiday's days in order. All dates together tell how they are written."""
    names = [name for name, own in named.items() for _ in own]
    dates = [date for own in named.values() for date in own]
    if not dates:
        return {}
    advice = "write days such as 2024-02-10"
    try:
        times = parse_times(pd.Series(dates)).local
    except TableError as error:
        raise ValueError(f"holidays: {str(error).partition(';')[0]}; {advice}") from None
    for date in dates:
        is_month = isinstance(date, str) and np.datetime_data(named_span(date).dtype)[0] == "M"
        if times.dtype.kind != "M" or is_month:
            raise ValueError(f"holidays holds {quoted(date)}; {advice}")
    days = times.astype("M8[D]")
    return {name: tuple(np.unique(days[np.array(names) == name])) for name in dict.fromkeys(names)}


def _digits(text: str) -> int:
    return sum(map(str.isdigit, text))
