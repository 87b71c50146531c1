"""Settling what a column's cells leave open one by one: the order of day and month, the century."""

from datetime import date

import numpy as np
from numpy.typing import NDArray

from jaxts.reading.calendars import infer_calendar
from jaxts.reading.columns import Column
from jaxts.reading.date_forms import Grain, Written
from jaxts.reading.dates import DAY, TIMESTAMP, format_time
from jaxts.reading.errors import TableError
from jaxts.reading.options import ReadOptions

ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
# An order wins if its dates fill their calendar this many times better than any other's.
_CLEAR_LEAD = 2


def settle(
    column: Column, written: list[Written], options: ReadOptions
) -> tuple[NDArray[np.datetime64], str]:
    """Return each distinct cell's clock time, or NaT if it is impossible, and the chosen order."""
    if options.date_format is None:
        _check_has_years(column, written)
    open_dates = [one for one in written if one.separator]
    if not open_dates:
        return _moments(written, "dmy"), ""
    if options.date_format in ORDERS:
        return _moments(written, str(options.date_format)), ""
    orders = list(ORDERS) if all(one.is_year_short for one in open_dates) else ["dmy", "mdy"]
    readings = {order: _moments(written, order) for order in orders}
    faults = {order: int(np.isnat(times).sum()) for order, times in readings.items()}
    if min(faults.values()):
        best = min(faults, key=faults.__getitem__)
        return readings[best], best
    fills = {order: _fill(readings[order], options) for order in orders if not faults[order]}
    close = [order for order in fills if _CLEAR_LEAD * fills[order] >= max(fills.values())]
    separator = open_dates[0].separator
    # Nobody puts the month first between points, nor a short year first between slashes.
    if separator == "." and "dmy" in close:
        close = ["dmy"]
    elif separator == "/" and len(close) > 1:
        close = [order for order in close if order != "ymd"]
    best, *rivals = close
    for rival in rivals:
        differs = readings[best] != readings[rival]
        if differs.any():
            at = int(np.argmax(differs))
            raise column.refuse(
                at,
                f"may be {format_time(readings[best][at])} or {format_time(readings[rival][at])}; "
                f"give --date-format {best} or --date-format {rival}",
            )
    return readings[best], best


def _check_has_years(column: Column, written: list[Written]) -> None:
    """Refuse Jan-01, Jan-02, Jan-03, which may be days without a year."""
    if len(written) < 3 or not all(
        one.is_year_short and one.grain == Grain.MONTH and 1 <= one.year <= 31 for one in written
    ):
        return
    months = np.array([one.month for one in written])
    if (np.diff(months) == 0).mean() > 0.6:
        raise column.refuse(
            0,
            "may be a month and a year, or a day without a year; give --date-format, such as "
            "%b-%y, or write the years in full",
        )


def _moments(written: list[Written], order: str) -> NDArray[np.datetime64]:
    year, month, day = np.array([one[:3] for one in written], np.int64).T
    is_open = np.array([bool(one.separator) for one in written])
    is_short = np.array([one.is_year_short for one in written])
    if order == "mdy":
        month, day = np.where(is_open, day, month), np.where(is_open, month, day)
    elif order == "ymd":
        year, day = np.where(is_open, day, year), np.where(is_open, year, day)
    if is_short.any():
        year = year.copy()
        year[is_short] = full_years(year[is_short])
    months = ((year - 1970) * 12 + month - 1).astype("M8[M]")
    days = months.astype("M8[D]") + (day - 1) * DAY
    is_real = (year >= 1) & (month >= 1) & (month <= 12) & (days.astype("M8[M]") == months)
    clocks = np.array([one.clock for one in written], "m8[us]")
    return np.where(is_real, days.astype(TIMESTAMP) + clocks, np.datetime64("NaT", "us"))


def full_years(short: NDArray[np.int64]) -> NDArray[np.int64]:
    """Give two-digit years the centuries that keep them together and start them in the past.

    A fixed pivot would tear a series from 1950 to 2020 in two.
    """
    seen = np.unique(short % 100)
    first = seen[(np.diff(seen, append=seen[0] + 100).argmax() + 1) % len(seen)]
    latest = date.today().year + 5
    return latest - (latest - first) % 100 + (short - first) % 100


def _fill(times: NDArray[np.datetime64], options: ReadOptions) -> float:
    """Return the share of their calendar that the times fill, or 0 if none fits them."""
    distinct = np.unique(times)
    try:
        return len(distinct) / len(infer_calendar(distinct, None, options.calendar).dates)
    except TableError:
        return 0.0
