"""From a column of ISO dates, timestamps or integers to an array of times, and back to text."""

import re
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from jaxts.tables.errors import TableError
from jaxts.tables.numbers import is_missing
from jaxts.tables.text import quoted

# Microseconds reach every year that can be written; nanoseconds stop at 1677.
TIMESTAMP = np.dtype("datetime64[us]")

_INTEGER = re.compile(r"([+-]?\d{1,18})(\.0*)?")
_YEAR = re.compile(r"[01]\d{3}|2[0-2]\d\d")
_COMPACT = re.compile(r"((?:18|19|20)\d\d)(0[1-9]|1[0-2])([0-3]\d)?")
_PART_OF_YEAR = re.compile(r"(\d{4})(?:-|[- ]?([QHS]))(\d\d?)", re.IGNORECASE)
_MONTHS_IN_PART = {"": 1, "Q": 3, "H": 6, "S": 6}
_ANY_DATE = re.compile(r"\d{4}(-\d\d|[- ]?[QHS][1-4]|-W\d\d)|\d{1,4}([-/.])\d\d?\2\d{1,4}([T ].*)?")


@dataclass(frozen=True)
class Times:
    """A time column: clock times or integers in `local`, and with zones the instants in `utc`."""

    local: NDArray[Any]
    utc: NDArray[np.datetime64] | None = None
    zone: Any = None


def looks_like_date(cell: object) -> bool:
    """Tell whether a cell is meant as a date, even in a form that `parse_times` refuses."""
    if isinstance(cell, str):
        return _ANY_DATE.fullmatch(cell.strip()) is not None
    return isinstance(cell, date | np.datetime64 | pd.Period)


def parse_times(column: pd.Series) -> Times:
    """Read a time column, in which every row must have a time."""
    if column.isna().any():
        raise _bad_time(column, int(np.argmax(column.isna())))
    if isinstance(column.dtype, pd.PeriodDtype):
        column = column.dt.start_time
    if isinstance(column.dtype, pd.DatetimeTZDtype):
        local, utc = column.dt.tz_localize(None), column.dt.tz_convert(None)
        return Times(local.to_numpy(TIMESTAMP), utc.to_numpy(TIMESTAMP), column.dt.tz)
    if column.dtype.kind == "M":
        return Times(column.to_numpy(TIMESTAMP))

    codes, cells = pd.factorize(column)
    texts = [str(cell).strip() for cell in cells]
    # A caller's integers stay integers, so that results can be joined to the data.
    are_years = column.dtype.kind not in "iuf" and all(map(_YEAR.fullmatch, texts))
    is_integer = np.array([_INTEGER.fullmatch(text) is not None for text in texts])
    if are_years:
        texts = [f"{text}-01" for text in texts]
    elif all(map(_COMPACT.fullmatch, texts)):
        texts = [f"{text[:4]}-{text[4:6]}-{text[6:] or '01'}" for text in texts]
    elif len(texts) > 12 and all(re.fullmatch(r"\d\d?/0?1/\d{4}", text) for text in texts):
        texts = [f"{text[-4:]}-{int(text.partition('/')[0]):02}" for text in texts]
    elif is_integer.all():
        return Times(np.array([int(text.partition(".")[0]) for text in texts])[codes])
    elif is_integer.mean() > 0.5:
        raise _bad_time(column, int(np.argmin(is_integer[codes])))

    moments = []
    for code, text in enumerate(texts):
        try:
            moments.append(_parse_iso(text))
        except ValueError:
            raise _bad_time(column, int(np.argmax(codes == code))) from None
    return _as_times(moments, codes)


def named_span(text: str) -> np.timedelta64:
    """Return how long the year, quarter, month or day that `text` names lasts. A time has none."""
    if _YEAR.fullmatch(text):
        return np.timedelta64(12, "M")
    if match := _PART_OF_YEAR.fullmatch(text):
        return np.timedelta64(_MONTHS_IN_PART[(match[2] or "").upper()], "M")
    if (match := _COMPACT.fullmatch(text)) and not match[3]:
        return np.timedelta64(1, "M")
    return np.timedelta64(int(len(text) <= len("2024-01-31")), "D")


def format_times(times: NDArray[Any], with_clock: bool = False) -> list[str]:
    """Write times in ISO form, all with the least precision that loses nothing."""
    if times.dtype.kind != "M":
        return [str(time) for time in times.tolist()]
    units = ("s", "us") if with_clock else ("D", "s", "us")
    unit = next(unit for unit in units if (times.astype(f"M8[{unit}]") == times).all())
    return times.astype(f"M8[{unit}]").astype(str).tolist()


def format_time(time: Any) -> str:
    """Write one time for a message."""
    return format_times(np.array([time]))[0]


def _parse_iso(text: str) -> datetime:
    if _YEAR.fullmatch(text):
        return datetime(int(text), 1, 1)
    if match := _PART_OF_YEAR.fullmatch(text):
        months = _MONTHS_IN_PART[(match[2] or "").upper()]
        return datetime(int(match[1]), (int(match[3]) - 1) * months + 1, 1)
    return datetime.fromisoformat(text)


def _as_times(moments: list[datetime], codes: NDArray[np.intp]) -> Times:
    local = np.array([moment.replace(tzinfo=None) for moment in moments], TIMESTAMP)
    if all(moment.tzinfo is None for moment in moments):
        return Times(local[codes])
    offsets = np.array([moment.utcoffset() or timedelta() for moment in moments], "m8[us]")
    return Times(local[codes], (local - offsets)[codes])


def _bad_time(column: pd.Series, position: int) -> TableError:
    cell = column.iloc[position]
    problem = "the date is missing" if is_missing(cell) else f"{quoted(cell)} is not an ISO date"
    return TableError(
        f"row {column.index[position]}, column {quoted(column.name)}: {problem}; write dates like "
        "2024, 2024-Q1, 2024-01, 2024-01-31 or 2024-01-31T09:00, or number the periods"
    )
