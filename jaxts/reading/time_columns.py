"""Finding the column of times, or the columns of their parts, and joining these."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from jaxts.reading.cell_kinds import Kind, is_year, kind_of
from jaxts.reading.columns import Column
from jaxts.reading.date_forms import CLOCK, Grain, is_part_of_year, read_date
from jaxts.reading.number_dates import are_months_first, spanning_years
from jaxts.reading.number_forms import as_whole
from jaxts.reading.vocabulary import (
    ENGLISH_TIME_NAMES,
    ID_NAMES,
    MONTH_NUMBERS,
    PART_NAMES,
    TIME_NAMES,
    VALUE_NAMES,
    folded,
    spelling,
)

_LARGEST = {"half": 2, "quarter": 4, "month": 13, "day": 31, "week": 53, "period": 53}
_LARGEST |= {"hour": 24, "minute": 59}
_LETTERS = {"half": "H", "quarter": "Q", "month": "M", "week": "W"}
_NUMBERED_MONTH = re.compile(r"(\d\d?)[-. _]+([a-z]+)\.?")
_WHOLE_YEAR = re.compile(r"annual.*|year|total|average|jahr.*|annee|a01|")


def named(columns: Iterable[Column], names: Sequence[str]) -> Column | None:
    """Return the first column with the most preferred of `names`."""
    spelled = {spelling(column.name): column for column in reversed(list(columns))}
    return next((spelled[name] for name in names if name in spelled), None)


def find_time(columns: list[Column]) -> list[Column]:
    """Return the column of times, those of their parts from the year down, or none."""
    if (exact := named(columns, TIME_NAMES[:1])) is not None:
        return [exact]
    dated = [
        column
        for column in columns
        if column.kind == Kind.DATE and spelling(column.name) != ID_NAMES[0]
    ]
    # Both 2020-21 and "01 - Jan" look like dates, but are only parts of one.
    if any(_spans_years(column) or _numbers_its_months(column) for column in dated):
        parts = year_and_parts(columns)
        if parts and all(column in parts for column in dated):
            return parts
    # A date that is the same in every row tells when the file was made.
    varying = [column for column in dated if len(set(column.sample)) > 1]
    if (
        time := named(dated, TIME_NAMES[:3])
        or named(varying, TIME_NAMES)
        or next(iter(varying), None)
    ):
        return [time, *_clock(time, columns)]
    if parts := year_and_parts(columns):
        return parts
    if len(columns) > 1 and not named(dated, TIME_NAMES):
        plausible = [
            column
            for column in columns
            if spelling(column.name) in ENGLISH_TIME_NAMES[:-3]
            or (not dated and spelling(column.name) in ENGLISH_TIME_NAMES)
            or (spelling(column.name) in TIME_NAMES and _is_ordinal(column))
        ]
        if time := named(plausible, TIME_NAMES):
            return [time]
    time = named(dated, TIME_NAMES) or next(iter(dated), None)
    return [] if time is None else [time, *_clock(time, columns)]


def year_and_parts(columns: list[Column]) -> list[Column]:
    """Return a column of years with those of the months, quarters, weeks, days or hours in them."""
    year = named(columns, PART_NAMES["year"]) or next(filter(_runs_through_years, columns), None)
    year = year or next(filter(_spans_years, columns), None)
    if year is None or not (
        (year.kind == Kind.NUMBER and any(map(is_year, year.sample))) or _spans_years(year)
    ):
        return []
    others = [column for column in columns if column is not year]
    for unit in ("month", "week", "quarter", "half", "period"):
        part = named(others, PART_NAMES[unit])
        if part is None or not (_holds_parts(part) or _counts_to(part, _LARGEST[unit])):
            continue
        if unit in ("month", "quarter") or len(year.distinct[1]) < len(year):
            break
    else:
        unnamed = (column for column in others if spelling(column.name) not in ID_NAMES)
        part = next((column for column in unnamed if _holds_a_cycle(column)), None)
    if part is None:
        return []
    parts = [year, part]
    for unit in ("day", "hour", "minute"):
        finer = named(others, PART_NAMES[unit])
        if finer is None or not _counts_to(finer, _LARGEST[unit]):
            break
        parts.append(finer)
    return parts


def _spans_years(column: Column) -> bool:
    """Tell whether a column holds financial years, such as 2020/21."""
    return column.kind == Kind.DATE and spanning_years(sorted(set(column.sample))) is not None


def _numbered_month(cell: str) -> int | None:
    """Read "01 - Jan", which is written so that it sorts."""
    match = _NUMBERED_MONTH.fullmatch(folded(cell))
    return int(match[1]) if match and MONTH_NUMBERS.get(match[2]) == int(match[1]) else None


def _numbers_its_months(column: Column) -> bool:
    return len(set(column.sample)) > 1 and all(map(_numbered_month, column.sample))


def holds_years(column: Column) -> bool:
    """Tell whether a column holds nothing but years."""
    if column.kind != Kind.NUMBER:
        return False
    first = column.cell(0)
    return (not first or is_year(first)) and all(map(is_year, column.sample))


def _runs_through_years(column: Column) -> bool:
    """Tell a column of years without a known name from values that lie near 2000."""
    if spelling(column.name) in (*VALUE_NAMES, *ID_NAMES) or not holds_years(column):
        return False
    if column.name in ("", "period"):
        return True
    years = [int(as_whole(cell)[:4]) for cell in column.distinct[1] if is_year(cell)]
    is_unbroken = max(years) - min(years) < len(years)
    return is_unbroken and 2 * len(years) <= len(column) and bool(column.cell(0))


def repeats_the_time(column: Column) -> bool:
    """Tell whether a column beside the dates only gives their year, month or the like again."""
    name = spelling(column.name)
    if name in PART_NAMES["year"]:
        return holds_years(column)
    return name in ("half", "quarter", "month", "week", "day") and _counts_to(
        column, _LARGEST[name]
    )


def joined_time(parts: list[Column]) -> Column:
    """Return one column with the whole date of each row."""
    first = parts[0]
    if len(parts) == 1:
        return _with_years_carried(first)
    is_dated = first.kind == Kind.DATE and not _spans_years(first)
    if is_dated:
        pieces = [_rewritten(first, lambda cell: cell.removesuffix(" 00:00:00"))]
        clock = parts[1:]
    else:
        years = _filled_down(first)
        names = _part_names(parts[1], has_days=len(parts) > 2)
        pieces = [_calendar_years(years, replace(parts[1], cells=names)), names]
        pieces += [_rewritten(day, as_whole) for day in parts[2:3]]
        clock = parts[3:]
    if len(clock) > 1:
        hours, minutes = (
            _rewritten(part, lambda cell: as_whole(cell).zfill(2)) for part in clock[:2]
        )
        pieces.append(pc.binary_join_element_wise(hours, minutes, ":"))
    elif clock:
        pieces.append(
            _rewritten(clock[0], lambda cell: cell if ":" in cell else f"{as_whole(cell)}:00")
        )
    name = " and ".join(str(part.name) for part in parts if part.name != "")
    joined = replace(first, name=name, cells=pc.binary_join_element_wise(*pieces, " "))
    if not is_dated and years is not first:
        _check_carried_years(joined, ~first.where(bool))
    return joined


def _clock(dates: Column, columns: list[Column]) -> list[Column]:
    """Return the column with the time of day, if the dates need one to differ."""
    for column in columns:
        is_hours = spelling(column.name) in PART_NAMES["hour"] and _counts_to(column, 24)
        is_clock = column.floats is None and column is not dates and _holds_clock_times(column)
        if (is_hours or is_clock) and len(dates.distinct[1]) < len(dates):
            return [column]
    return []


def _holds_clock_times(column: Column) -> bool:
    return bool(column.sample) and all(CLOCK.match(cell.lower()) for cell in column.sample)


def _is_ordinal(column: Column) -> bool:
    """Tell whether a column could be times: a name in another language proves less."""
    if are_months_first(column.sample):
        return True
    return column.kind == Kind.TEXT or all(
        as_whole(cell).isdecimal() or is_year(cell[:4]) for cell in column.sample
    )


def _counts_to(column: Column, largest: int) -> bool:
    """Tell whether most cells are small counts. The others are named when they are read."""
    counts = [as_whole(cell) for cell in column.sample]
    fitting = sum(len(cell) <= 2 and cell.isdecimal() and int(cell) <= largest for cell in counts)
    return fitting > 0.7 * len(counts)


def _holds_parts(column: Column) -> bool:
    if column.floats is not None:
        return False
    parts = sum(map(is_part_of_year, column.sample))
    return 2 * parts > len(column.sample) or _numbers_its_months(column)


def _holds_a_cycle(column: Column) -> bool:
    """Tell months or quarters from series that happen to be named M1 and M2."""
    if not _holds_parts(column) or len(set(column.sample)) < 2:
        return False
    cells = set(column.distinct[1])
    lettered = {cell for cell in cells if re.fullmatch(r"[A-Za-z]\d+", cell)}
    is_full = len(lettered) >= (4 if min(cells - {""})[0] in "QqTK" else 12)
    return not lettered or (is_full and all(map(is_part_of_year, lettered)))


def _rewritten(column: Column, change: Callable[[str], str]) -> pa.Array:
    codes, cells = column.distinct
    return pa.array([change(cell) for cell in cells], pa.string()).take(codes)


def _part_names(column: Column, has_days: bool) -> pa.Array:
    """Write months and quarters so that they read as dates after their year."""
    unit = next((unit for unit in _LETTERS if spelling(column.name) in PART_NAMES[unit]), None)
    if unit is None:
        counts = [int(cell) for cell in map(as_whole, column.distinct[1]) if cell.isdecimal()]
        largest = 12 if has_days else max(counts, default=0)
        unit = next((unit for unit in _LETTERS if largest <= _LARGEST[unit]), "month")
    month_names = {number: name for name, number in MONTH_NUMBERS.items()}

    def name(cell: str) -> str:
        if month := _numbered_month(cell):
            return month_names[month]
        number = as_whole(cell)
        if not number.isdecimal():
            return "" if _WHOLE_YEAR.fullmatch(folded(cell)) else cell
        if unit == "month":
            return month_names.get(int(number), f"month {number}?")
        return f"{_LETTERS[unit]}{number}"

    return _rewritten(column, name)


def _calendar_years(years: Column, parts: Column) -> pa.Array:
    """Return each row's year. In a financial year, the months after December are in the next."""
    codes, cells = years.distinct
    starts = spanning_years(cells)
    written = [read_date(f"2020 {cell}") for cell in parts.distinct[1]]
    months = np.array([one.month if one and one.grain == Grain.MONTH else 0 for one in written])
    months = months[parts.distinct[0]]
    pairs = pd.unique((codes.astype(np.int64) * 13 + months)[months > 0])
    runs = [pairs[pairs // 13 == code] % 13 for code in np.unique(pairs // 13)]
    is_running = all((np.diff(run) % 12 == 1).all() for run in runs)
    crossing = [run for run in runs if run[0] > run[-1]]
    if starts is None:
        # One such year may come of a series that starts in April above one that starts in January.
        if is_running and len(crossing) >= max(2, len(runs) - 1):
            raise years.error(
                0,
                "its months run past December, so the year may be the one in which they start or "
                "end; write it like 2020/21",
            )
        return _rewritten(years, as_whole)
    openings = {int(run[0]) for run in runs if len(run) == 12}
    if runs and not (is_running and len(openings) == 1 and 1 not in openings):
        raise years.error(
            0, "the rows do not show in which month this year starts; write calendar years"
        )
    is_next = (months > 0) & (months < max(openings, default=0))
    return pa.array((np.array(starts, int)[codes] + is_next).astype(str), pa.string())


def _filled_down(column: Column) -> Column:
    """Repeat each year over the empty cells under it."""
    is_written = column.where(bool)
    if is_written.all():
        return column
    if not is_written[0]:
        raise column.error(0, "the year is missing; write it on the first row")
    return column.take(np.maximum.accumulate(np.where(is_written, np.arange(len(column)), 0)))


def _with_years_carried(column: Column) -> Column:
    """Complete a column such as "2020 Jan", "Feb", "Mar"."""
    if column.dtype_kind != "O" or column.timestamps is not None or column.floats is not None:
        return column
    is_bare = column.where(lambda cell: kind_of(cell) == Kind.TEXT and is_part_of_year(cell))
    if is_bare[0] or 2 * is_bare.sum() < len(column) - 1 or not is_bare.any():
        return column
    codes, cells = column.distinct
    texts = pd.Series(np.array(cells, object)[codes])
    years = texts.str.extract(r"(\d{4})", expand=False).ffill().fillna("")
    carried = replace(
        column, cells=pa.array(texts.where(~is_bare, years + " " + texts), pa.string())
    )
    _check_carried_years(carried, is_bare)
    return carried


def _check_carried_years(column: Column, is_carried: NDArray[np.bool_]) -> None:
    """Refuse rows that turn back in time, since the year above them is then not theirs."""
    codes, cells = column.distinct
    written = [read_date(cell) for cell in cells]
    days = np.array([one.month * 31 + one.day + one.year * 400 if one else 0 for one in written])
    grains = np.array([one.grain if one else -1 for one in written])[codes]
    steps = np.sign(np.diff(days[codes]))
    steps[~is_carried[1:] | (np.diff(grains) != 0) | (grains[1:] < 0)] = 0
    if steps.min(initial=0) < 0 < steps.max(initial=0):
        odd = np.argmax(steps == (-1 if steps.sum() >= 0 else 1)) + 1
        raise column.error(odd, "it has no year, and is out of order; write the year on every row")
