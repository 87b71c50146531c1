"""From a table whose layout is known to series on their calendars."""

import re
from collections.abc import Hashable, Iterator
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from jaxts.tables.calendars import Calendar, infer_calendar
from jaxts.tables.dates import Times, parse_times
from jaxts.tables.errors import TableError
from jaxts.tables.layout import Layout
from jaxts.tables.numbers import parse_numbers
from jaxts.tables.series import Collection, Series
from jaxts.tables.text import quoted

_Rows = tuple[Hashable, NDArray[np.intp], NDArray[np.float64]]


def assemble(table: pd.DataFrame, layout: Layout) -> Collection:
    """Split a table into series. Those of a long table are sorted by name, so row order is moot."""
    attributes: dict[Hashable, dict[str, str]] = {}
    while layout.id is None and layout.time is not None and len(table) > 2:
        label = table.iloc[0, layout.time]
        if not isinstance(label, str) or not re.fullmatch(r"[A-Za-z ]{2,}:?", label):
            break
        for name, cell in table.iloc[0].items():
            text = str(cell).removesuffix(".0")
            attributes.setdefault(name, {})[label.lower().rstrip(":")] = text
        table = table.iloc[1:]
    times = None if layout.time is None else parse_times(table.iloc[:, layout.time])
    order = np.arange(len(table))
    if times is not None:
        order = np.argsort(times.local if times.utc is None else times.utc, kind="stable")
    split = _split_wide if layout.id is None else _split_long

    # Series mostly share their dates, and then share the work and the memory too.
    calendars: dict[bytes, Calendar] = {}
    collected = []
    given_regressors = np.array([parse_numbers(table.iloc[:, at]) for at in layout.regressors])
    for name, rows, given in split(table, layout, order):
        try:
            calendar = _calendar(times, rows, calendars)
        except TableError as error:
            raise TableError(f"series {quoted(name)}: {error}") from None
        values = np.full(len(calendar.dates), np.nan)
        values[calendar.slots] = given
        regressors = None
        if layout.regressors:
            regressors = np.full((len(layout.regressors), len(values)), np.nan)
            regressors[:, calendar.slots] = given_regressors[:, rows]
        collected.append(
            Series(
                name,
                calendar.frequency,
                calendar.dates,
                values,
                regressors,
                attributes.get(name, {}),
            )
        )
    return Collection(collected, _zone(times, collected))


def _split_wide(table: pd.DataFrame, layout: Layout, order: NDArray[np.intp]) -> Iterator[_Rows]:
    for position in layout.values:
        yield table.columns[position], order, parse_numbers(table.iloc[:, position])[order]


def _split_long(table: pd.DataFrame, layout: Layout, order: NDArray[np.intp]) -> Iterator[_Rows]:
    ids = table.iloc[:, layout.id]
    is_nameless = ids.isna() | ids.isin([""])
    if is_nameless.any():
        row = table.index[np.argmax(is_nameless)]
        raise TableError(f"row {row}, column {quoted(ids.name)}: the series has no name")
    values = parse_numbers(table.iloc[:, layout.values[0]])
    codes, distinct = pd.factorize(ids)
    names = distinct.tolist()
    by_series = order[np.argsort(codes[order], kind="stable")]
    rows = np.split(by_series, np.cumsum(np.bincount(codes))[:-1])
    for code in sorted(range(len(names)), key=lambda code: _natural_order(names[code])):
        yield names[code], rows[code], values[rows[code]]


def _natural_order(name: Hashable) -> tuple[str, str]:
    """A sort key that puts S2 before S10."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), str(name)), str(name)


def _calendar(
    times: Times | None, rows: NDArray[np.intp], known: dict[bytes, Calendar]
) -> Calendar:
    local = np.arange(len(rows)) if times is None else times.local[rows]
    utc = None if times is None or times.utc is None else times.utc[rows]
    key = local.tobytes() + (b"" if utc is None else utc.tobytes())
    if key not in known:
        known[key] = infer_calendar(local, utc)
    return known[key]


def _zone(times: Times | None, collected: list[Series]) -> Any:
    if times is None or times.utc is None:
        return None
    # Offsets written in text name no zone: dates then stay plain, and finer times go to UTC.
    has_instants = any(series.frequency.unit == "microsecond" for series in collected)
    return times.zone or ("UTC" if has_instants else None)
