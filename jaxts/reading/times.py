"""From a column of dates, timestamps or integers to an array of times."""

import re
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from jaxts.reading import number_dates
from jaxts.reading.columns import Column, Table
from jaxts.reading.date_forms import YEAR, Grain, Written, from_datetime, read_date
from jaxts.reading.date_order import ORDERS, settle
from jaxts.reading.dates import TIMESTAMP
from jaxts.reading.errors import TableError
from jaxts.reading.number_forms import as_whole, is_missing, plain_number
from jaxts.reading.options import ReadOptions
from jaxts.reading.text import quoted
from jaxts.reading.vocabulary import spelling

_INTEGER = re.compile(r"([+-]?\d{1,18})(\.0*)?")
_EPOCH_NOTES = {"excel": "spreadsheet day numbers", "unix": "times counted from 1970"}
_EXACT_IN_FLOAT = 2**53


@dataclass(frozen=True)
class Times:
    """A time column: clock times or integers in `local`, and with zones the instants in `utc`."""

    local: NDArray[Any]
    utc: NDArray[np.datetime64] | None = None
    zone: Any = None
    grains: NDArray[np.integer] | None = None
    """The `Grain` of each row, if the column mixes years, quarters or months."""


def parse_times(cells: pd.Series) -> Times:
    """Read a pandas column of times."""
    column = Column(cells.name, cells, np.arange(len(cells)))
    return read_times(column, Table([column], is_frame=True), ReadOptions())


def named_span(text: str) -> np.timedelta64:
    """Return how long the year, quarter, month or day that `text` names lasts. A time has none."""
    written = read_date(number_dates.respelled([text])[0])
    if written is not None and written.grain != Grain.DAY:
        return np.timedelta64(int(written.grain), "M")
    has_clock = ":" in text or re.search(r"\d[T ]\d\d$|\dT\d", text)
    return np.timedelta64(int(not has_clock), "D")


def read_times(column: Column, table: Table, options: ReadOptions) -> Times:
    """Read a time column, in which every row must have a time."""
    if column.dtype_kind == "M":
        return _native_times(column)
    form = options.date_format
    if form is not None and "%" in form:
        return _written_times(column, _by_pattern(column, form), table, options)
    if column.timestamps is not None:
        return Times(column.timestamps, column.timestamps if column.is_utc else None)
    if form in ("excel", "unix"):
        return Times(number_dates.since_epoch(column, _numbers(column), str(form)))
    if form == "integer" or (_are_plain_counts(column) and not _epoch(column, table)):
        return _integers(column)

    cells = column.distinct[1]
    keeps_integers = table.is_frame and column.dtype_kind in "iuf" and options.frequency is None
    are_years = all(map(YEAR.fullmatch, cells))
    if keeps_integers and are_years:
        return _integers(column)
    texts = number_dates.respelled(cells, spelling(column.name))
    if texts is cells and not are_years:
        if epoch := _epoch(column, table):
            table.remarks.note(_EPOCH_NOTES[epoch])
            return Times(number_dates.since_epoch(column, _numbers(column), epoch))
        counts = [cell for cell in cells if _INTEGER.fullmatch(cell)]
        has_dates = all(map(YEAR.fullmatch, counts)) and any(
            read_date(cell) for cell in cells if not _INTEGER.fullmatch(cell)
        )
        if 2 * len(counts) > len(cells) and not has_dates:
            return _integers(column)
    return _written_times(column, [read_date(text) for text in texts], table, options)


def _native_times(column: Column) -> Times:
    cells = column.cells
    if cells.isna().any():
        raise _bad_time(column, np.argmax(cells.isna()))
    if isinstance(cells.dtype, pd.PeriodDtype):
        cells = cells.dt.start_time
    if isinstance(cells.dtype, pd.DatetimeTZDtype):
        local, utc = cells.dt.tz_localize(None), cells.dt.tz_convert(None)
        return Times(local.to_numpy(TIMESTAMP), utc.to_numpy(TIMESTAMP), cells.dt.tz)
    return Times(cells.to_numpy(TIMESTAMP))


def _whole_numbers(column: Column) -> NDArray[np.float64] | None:
    numbers = column.floats
    if numbers is None or not (np.abs(numbers) < _EXACT_IN_FLOAT).all() or (numbers % 1).any():
        return None
    return numbers


def _are_plain_counts(column: Column) -> bool:
    """Tell, without a look at each cell, that a column is whole numbers and not years or 202001."""
    if (numbers := _whole_numbers(column)) is None:
        return False
    return not any(YEAR.fullmatch(as_whole(cell)[:4]) for cell in column.sample) or (
        numbers.min() < 100 and (len(column.cell(int(numbers.argmin()))) < 4)
    )


def _epoch(column: Column, table: Table) -> str | None:
    if table.is_frame or column.floats is None or not np.isfinite(column.floats).all():
        return None
    return number_dates.epoch_of(column, column.floats)


def _numbers(column: Column) -> NDArray[np.float64]:
    numbers = column.floats
    if numbers is None:
        codes, cells = column.distinct
        numbers = np.array([plain_number(cell.replace(",", ".")) for cell in cells], float)[codes]
    if not np.isfinite(numbers).all():
        raise _bad_time(column, np.argmin(np.isfinite(numbers)))
    return numbers


def _integers(column: Column) -> Times:
    if (numbers := _whole_numbers(column)) is not None:
        return Times(numbers.astype(np.int64))
    is_integer = column.where(_INTEGER.fullmatch)
    if not is_integer.all():
        raise _bad_time(column, np.argmin(is_integer))
    codes, cells = column.distinct
    return Times(np.array([int(cell.partition(".")[0]) for cell in cells])[codes])


def _by_pattern(column: Column, pattern: str) -> list[Written | None]:
    written: list[Written | None] = []
    for code, cell in enumerate(column.distinct[1]):
        try:
            moment = from_datetime(datetime.strptime(cell, pattern))
        except (ValueError, re.error):
            problem = f"does not fit --date-format {quoted(pattern)}; correct one of them"
            raise column.refuse(code, problem) from None
        if "%y" in pattern:
            moment = moment._replace(year=moment.year % 100, is_year_short=True)
        written.append(moment)
    return written


def _written_times(
    column: Column, maybe_written: list[Written | None], table: Table, options: ReadOptions
) -> Times:
    codes = column.distinct[0]
    if None in maybe_written:
        raise _bad_time(column, np.argmax(codes == maybe_written.index(None)))
    written = [one for one in maybe_written if one is not None]
    local, order = settle(column, written, options)
    if np.isnat(local).any():
        raise _bad_time(column, np.argmax(np.isnat(local)[codes]))
    if order:
        table.remarks.note(f"dates {ORDERS[order]}")
    grains = np.array([one.grain for one in written], np.int8)
    mixed = grains[codes] if grains.min() < grains.max() > Grain.MONTH else None
    if all(one.offset is None for one in written):
        return Times(local[codes], grains=mixed)
    offsets = np.array([one.offset or timedelta() for one in written], "m8[us]")
    return Times(local[codes], (local - offsets)[codes], grains=mixed)


def _bad_time(column: Column, position: int | np.integer) -> TableError:
    cell = column.cell(int(position))
    problem = "the date is missing" if is_missing(cell) else f"{quoted(cell)} is not a date"
    return column.error(
        position,
        f"{problem}; write dates like 2024, 2024-Q1, 2024-01, 2024-01-31 or 2024-01-31T09:00, or "
        "give --date-format",
    )
