"""Dates that are written as plain numbers, which only their whole column gives away."""

import re

import numpy as np
from numpy.typing import NDArray

from jaxts.reading.columns import Column
from jaxts.reading.date_forms import YEAR
from jaxts.reading.date_order import full_years
from jaxts.reading.dates import TIMESTAMP
from jaxts.reading.number_forms import as_whole
from jaxts.reading.vocabulary import COUNTER_NAMES, PART_NAMES, TIME_NAMES, spelling

_COMPACT = re.compile(
    r"((?:18|19|20)\d\d)(0[1-9]|1[0-2])(?:([0-3]\d)(?:([01]\d|2[0-3])([0-5]\d)?([0-5]\d)?)?)?"
)
_YEAR_AND_NUMBER = re.compile(r"(\d{4})([-./:])(\d\d?|\d{4})")
_MONTH_DOT_YEAR = re.compile(r"(\d\d?)\.((?:18|19|20)\d\d)")
_DECIMAL_YEAR = re.compile(r"(1[6-9]|2[01])\d\d([.,]\d+)?")
_YEAR_AND_COUNT = re.compile(r"((?:18|19|20)\d\d)([-./:_ ]?)(\d\d?)")
_MONTH_SLASH_YEAR = re.compile(r"(0?[1-9]|1[0-2])[-/](\d\d)")
_DAY = r"(?:\d{4}-\d\d-\d\d|\d\d?[./]\d\d?[./]\d{4})(?:[T ]\d\d?:[\d:]+Z?)?"
_INTERVAL = re.compile(rf"({_DAY})(?: ?[/–] ?| - | to | bis ){_DAY}")
_KW = re.compile(r"(\d{4})KW(\d\d)")
_EXCEL_EPOCH = np.datetime64("1899-12-30", "us")
_USUAL_SERIALS = (10_000, 73_050)  # 1927 to 2099.
_DAYS_IN_PERIODS = (range(28, 32), range(89, 93), range(365, 367))
_LAST_SECOND = 253_402_300_799  # Of the year 9999.


def respelled(cells: list[str], name: str = "") -> list[str]:
    """Rewrite the forms that only the column as a whole explains, such as 202001 and 2019/20."""
    if (texts := _counted_periods(cells, name)) is not None:
        return texts
    for respell in (
        _coded_quarters,
        _compact,
        spanning_years,
        _numbered_parts,
        _decimal_years,
        _months_first,
        _months_of_short_years,
        _intervals,
    ):
        if (texts := respell(cells)) is not None:
            return texts
    return cells


def _fields(pattern: re.Pattern[str], cells: list[str]) -> list[tuple[str, ...]]:
    """Return each cell's groups, or none at all unless every cell matches."""
    fields = []
    for cell in cells:
        if (match := pattern.fullmatch(cell)) is None:
            return []
        fields.append(match.groups())
    return fields


def _counted_periods(cells: list[str], name: str) -> list[str] | None:
    """Read 20201 or 2020-01 as a quarter or a week, if the column's name or its cycle says so."""
    if not (fields := _fields(_YEAR_AND_COUNT, cells)):
        return None
    years, counts = ({int(field[at]) for field in fields} for at in (0, 2))
    words = set(name.removeprefix("year").split("_"))
    if counts == {1, 2, 3, 4}:
        # Four months of each year would be written in the same way, but never as 20201 or 2020:01.
        is_code = all(mark == ":" or len(mark + count) == 1 for _, mark, count in fields)
        is_cycle = is_code and len(years) > 1 and len(cells) > 4 * (len(years) - 2) + 2
        if is_cycle or words & set(PART_NAMES["quarter"]):
            return [f"{year}Q{int(count)}" for year, _, count in fields]
    # 20201 may be a spreadsheet's day, and 2020.1 may have lost a zero.
    is_padded = all(len(count) == 2 or mark not in ("", ".") for _, mark, count in fields)
    if words & set(PART_NAMES["week"]) and is_padded and 1 <= min(counts) <= max(counts) <= 53:
        return [f"{year}-W{count:0>2}" for year, _, count in fields]
    return None


def are_months_first(cells: list[str]) -> bool:
    """Tell 01.2020 from a number with four decimals."""
    fields = _fields(_MONTH_DOT_YEAR, cells)
    return bool(fields) and all(1 <= int(month) <= 12 for month, _ in fields)


def is_compact(cell: str) -> bool:
    """Tell whether digits may be a date without separators."""
    return _COMPACT.fullmatch(cell) is not None


def steps_like_months(column: Column) -> bool:
    """Tell whether numbers step as months do, in days or written as 202012 and 202101."""
    if column.floats is None or not np.isfinite(column.floats).all():
        return False
    first = column.cell(0)
    if are_months_first([first]):
        cells = column.distinct[1]
        return len(cells) > 3 and are_months_first(cells) and _are_regular(cells, ".")
    if is_compact(first):
        cells = column.distinct[1]
        return len(cells) > 3 and all(map(is_compact, cells))
    return first.isdecimal() and len(first) <= 5 and _has_calendar_steps(column.floats)


def epoch_of(column: Column, numbers: NDArray[np.float64]) -> str | None:
    """Tell whether a file's numbers count days as spreadsheets do, or seconds since 1970."""
    name = spelling(column.name)
    if name in COUNTER_NAMES:
        return None
    low, high = numbers.min(), numbers.max()
    is_named = name in TIME_NAMES
    if low >= 1 and high <= _USUAL_SERIALS[1]:
        is_usual = is_named and low >= _USUAL_SERIALS[0]
        return "excel" if is_usual or _has_calendar_steps(numbers) else None
    is_whole_minutes = max(-low, high) >= 1e8 and not (numbers % 60).any()
    return "unix" if is_whole_minutes and (is_named or name == "") else None


def since_epoch(column: Column, numbers: NDArray[np.float64], epoch: str) -> NDArray[np.datetime64]:
    """Convert a spreadsheet's day numbers, or seconds or milliseconds since 1970."""
    if epoch == "excel":
        # Spreadsheets count a 29 February 1900 that never was.
        seconds = np.round((numbers + (numbers < 60)) * 86_400)
        origin = _EXCEL_EPOCH
    else:
        seconds, origin = numbers, np.datetime64(0, "us")
        for _ in ("milliseconds", "microseconds", "nanoseconds"):
            seconds = seconds / 1000 if np.median(np.abs(seconds)) > 2e10 else seconds
    if (is_out := np.abs(seconds) > _LAST_SECOND).any():
        raise column.error(np.argmax(is_out), "the number is too large for a date; correct it")
    return (origin + np.round(seconds * 1e6).astype("m8[us]")).astype(TIMESTAMP)


def _has_calendar_steps(numbers: NDArray[np.float64]) -> bool:
    steps = np.diff(np.unique(numbers))
    if len(steps) < 3 or steps.min() == steps.max():
        return False
    return any(
        np.isin(steps, days).mean() > 0.8 and len(set(steps) & set(days)) > 1
        for days in _DAYS_IN_PERIODS
    )


def _compact(cells: list[str]) -> list[str] | None:
    matches = [_COMPACT.fullmatch(cell) for cell in cells]
    others = [cell for cell, match in zip(cells, matches, strict=True) if not match]
    others = [cell for cell in others if not YEAR.fullmatch(cell)]
    # One bad date among many is to be named, and not to make them all plain integers.
    if not any(matches) or len(others) > (len(cells) + 3) // 10 or (others and _runs_on(cells)):
        return None
    texts = []
    for cell, match in zip(cells, matches, strict=True):
        if match is None:
            texts.append(cell)
            continue
        year, month, day, hour, minute, second = match.groups()
        clock = f" {hour}:{minute or '00'}:{second or '00'}" if hour else ""
        texts.append(f"{year}-{month}-{day}{clock}" if day else f"{year}-{month}")
    return texts


def _coded_quarters(cells: list[str]) -> list[str] | None:
    """KW is a week in German and a quarter in Dutch, where it stops at 4."""
    matches = [match for cell in cells if (match := _KW.fullmatch(cell))]
    if not matches or max(int(match[2]) for match in matches) > 4:
        return None
    return [_KW.sub(r"\1Q\2", cell) for cell in cells]


def _runs_on(cells: list[str]) -> bool:
    """Tell whether integers count on without the jump that a new year makes."""
    if not all(cell.isdecimal() and len(cell) < 19 for cell in cells):
        return False
    return bool((np.diff(sorted(map(int, cells))) == 1).all())


def spanning_years(cells: list[str]) -> list[str] | None:
    """Read 2019/20 or 2019-2020, a financial year, as the year in which it starts."""
    pairs = [(int(year), end) for year, _, end in _fields(_YEAR_AND_NUMBER, cells)]
    is_spanning = all(len(end) > 1 and str(year + 1).endswith(end) for year, end in pairs)
    return [str(year) for year, _ in pairs] if is_spanning and len(pairs) > 1 else None


def _numbered_parts(cells: list[str]) -> list[str] | None:
    """Read 2020:1 to 2020:4 as quarters, and 2020.01 to 2020.12 as months."""
    pairs = [(int(year), mark, part) for year, mark, part in _fields(_YEAR_AND_NUMBER, cells)]
    if not pairs:
        return None
    parts = {part for _, _, part in pairs}
    if parts == set("1234") and len({year for year, _, _ in pairs}) > 1:
        return [f"{year}Q{part}" for year, _, part in pairs]
    if pairs[0][1] != "." or not all(1 <= int(part) <= 12 for part in parts):
        return None
    if not any(len(part) == 2 for part in parts):
        return None
    # As a number, 2020.10 loses its last zero.
    october = "10" if any(part[0] == "0" for part in parts) or "2" not in parts else "1"
    return [f"{year}-{october if part == '1' else part}" for year, _, part in pairs]


def _decimal_years(cells: list[str]) -> list[str] | None:
    """Read 2020.083 as February, as R writes it."""
    if not all(_DECIMAL_YEAR.fullmatch(as_whole(cell)) for cell in cells):
        return None
    if all(map(str.isdecimal, cells)):
        return None
    months = np.array([float(cell.replace(",", ".")) for cell in cells]) * 12
    whole = np.round(months).astype(int)
    if np.abs(months - whole).max() > 0.07:
        return None
    if not (whole % 12).any():
        return [str(month // 12) for month in whole]
    return [f"{month // 12}-{month % 12 + 1}" for month in whole]


def _months_first(cells: list[str]) -> list[str] | None:
    """Read 01.2020."""
    return [f"{month}/{year}" for month, year in _fields(_MONTH_DOT_YEAR, cells)] or None


def _months_of_short_years(cells: list[str]) -> list[str] | None:
    """Read 01/20, unless these may be days without a year."""
    if len(cells) < 3 or not all(map(_MONTH_SLASH_YEAR.fullmatch, cells)):
        return None
    if len(cells) <= 12 and int(cells[0][-2:]) <= 12:
        return None
    years = full_years(np.array([int(cell[-2:]) for cell in cells]))
    texts = [f"{cell[:-3]}/{year}" for cell, year in zip(cells, years, strict=True)]
    return texts if _are_regular(texts, "/") else None


def _are_regular(cells: list[str], mark: str) -> bool:
    """Tell whether months before their years mostly step by a month or a quarter."""
    months = [int(year) * 12 + int(month) for month, year in (cell.split(mark) for cell in cells)]
    return bool(np.isin(np.diff(sorted(months)), (1, 3)).mean() > 0.7)


def _intervals(cells: list[str]) -> list[str] | None:
    """Read 2020-01-06/2020-01-12, as pandas writes a week, by its start."""
    return [start for (start,) in _fields(_INTERVAL, cells)] or None
