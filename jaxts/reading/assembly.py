"""From a table to series on their calendars."""

import re
from collections.abc import Hashable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from jaxts.reading import limits
from jaxts.reading.calendars import Calendar, infer_calendar, weekday
from jaxts.reading.cell_kinds import Kind
from jaxts.reading.columns import Column, Table
from jaxts.reading.dates import format_time
from jaxts.reading.errors import TableError
from jaxts.reading.frequency import MONDAY_TO_FRIDAY, Frequency
from jaxts.reading.identifiers import natural_order, read_names
from jaxts.reading.layout import Layout, find_layout
from jaxts.reading.mixed_frequencies import GrainChooser
from jaxts.reading.numbers import Values, read_values
from jaxts.reading.options import ReadOptions
from jaxts.reading.series import Collection, Series
from jaxts.reading.text import quoted
from jaxts.reading.times import Times, read_times
from jaxts.reading.vocabulary import attribute_key

_DOTTED_DATE = re.compile(r"\d\d?\.\d\d?\.\d")
_DATES_THAT_SHOW_A_STRAY = 8

_Rows = NDArray[np.intp] | slice  # A slice where possible, since it copies nothing.


class _Part(NamedTuple):
    """One series: its rows, and the column that has its values."""

    name: Hashable
    rows: _Rows
    column: Column
    values: Values
    attributes: dict[str, str]


def collect(
    table: Table, regressors: Sequence[Hashable], options: ReadOptions
) -> tuple[Collection, Layout]:
    """Find a table's layout, and split it into series."""
    layout = find_layout(table, regressors, options)
    return assemble(table, layout, options), layout


def assemble(table: Table, layout: Layout, options: ReadOptions) -> Collection:
    """Split a table into series. Those of a long table are sorted by name, so row order is moot."""
    times = None if layout.time is None else read_times(layout.time, table, options)
    frequency = options.calendar
    if frequency is not None and (times is None or times.local.dtype.kind != "M"):
        raise TableError("it has no dates for --frequency; give a model's season with --period")
    has_dots = layout.time is not None and bool(_DOTTED_DATE.match(layout.time.cell(0)))
    read = read_values(table, layout.values, layout.regressors, options.decimal_mark, has_dots)
    values, given = read[: len(layout.values)], read[len(layout.values) :]
    parts = _split_long(table, layout, values) if layout.ids else _split_wide(layout, values)

    chooser = GrainChooser(frequency)
    calendars = _Calendars(times, frequency, table)
    collected, total = [], 0
    for name, rows, column, own, attributes in parts:
        try:
            if times is not None and times.grains is not None:
                rows = chooser.choose(_positions(rows), times.grains, own.numbers)
            if times is not None and frequency and frequency.weekdays == MONDAY_TO_FRIDAY:
                rows = _without_empty_weekends(_positions(rows), times, own.numbers)
            if not isinstance(rows, slice) and not len(rows):
                continue
            calendar, rows = calendars.find(name, rows)
        except TableError as error:
            raise TableError(f"series {quoted(name)}: {error}") from None
        if own.signs is not None:
            _check_signs(column, own.numbers, own.signs, rows)
        total += len(calendar.dates) * (1 + len(given))
        limits.check(total, limits.TOTAL_PERIODS, "periods in all its series")
        numbers = _on_calendar(own.numbers[rows], calendar)
        stacked = None
        if given:
            stacked = np.array([_on_calendar(one.numbers[rows], calendar) for one in given])
        collected.append(
            Series(name, calendar.frequency, calendar.dates, numbers, stacked, attributes)
        )
    if not collected:
        raise TableError(f"it has no {frequency} values; change or leave out --frequency")
    chooser.report(table.remarks)
    return Collection(collected, _zone(times, collected), tuple(table.remarks.notes))


def _split_wide(layout: Layout, values: list[Values]) -> Iterator[_Part]:
    rows = slice(0, len(layout.values[0]))
    for column, own in zip(layout.values, values, strict=True):
        yield _Part(column.name, rows, column, own, column.attributes)


def _split_long(table: Table, layout: Layout, values: list[Values]) -> Iterator[_Part]:
    codes, names = read_names(layout.ids, table.is_frame)
    if (codes[1:] >= codes[:-1]).all():
        order, bounds = None, np.searchsorted(codes, np.arange(len(names) + 1, dtype=codes.dtype))
    else:
        order, bounds = _grouped(codes), np.append(0, np.cumsum(np.bincount(codes)))
    firsts = bounds[:-1] if order is None else order[bounds[:-1]]
    labels = _constant_labels(layout.labels, codes, firsts)
    edges = bounds.tolist()
    ranked = list(range(len(names)))
    if not layout.keeps_order:
        ranked.sort(key=lambda code: natural_order(names[code]))
    for code in ranked:
        span = slice(edges[code], edges[code + 1])
        rows = span if order is None else order[span]
        attributes = {key: cells[code] for key, cells in labels.items() if cells[code]}
        for column, own in zip(layout.values, values, strict=True):
            name = names[code] if len(values) == 1 else f"{names[code]},{column.name}"
            yield _Part(name, rows, column, own, attributes)


def _grouped(codes: NDArray[np.integer]) -> NDArray[np.intp]:
    """Return the stable order of the codes, in linear time."""
    # NumPy sorts 16-bit integers by radix.
    order = np.argsort(codes.astype(np.uint16), kind="stable")
    if codes.max() >> 16:
        order = order[np.argsort((codes[order] >> 16).astype(np.uint16), kind="stable")]
    return order


def _constant_labels(
    labels: Sequence[Column], codes: NDArray[np.integer], firsts: NDArray[np.intp]
) -> dict[str, list[str]]:
    """Return each series' cell in the columns of text that never change within a series."""
    constant = {}
    for column in labels:
        if column.name != "" and column.kind == Kind.TEXT:
            own, cells = column.distinct
            if (own[firsts][codes] == own).all():
                constant[attribute_key(column.name)] = [cells[code] for code in own[firsts]]
    return constant


class _Calendars:
    """Series mostly share their dates, and then share the work and the memory too."""

    def __init__(self, times: Times | None, frequency: Frequency | None, table: Table) -> None:
        self._times, self._frequency, self._remarks = times, frequency, table.remarks
        self._known: dict[bytes, Calendar] = {}
        self._last: tuple[bytes, Calendar, NDArray[np.intp] | None] | None = None

    def find(self, name: Hashable, rows: _Rows) -> tuple[Calendar, _Rows]:
        """Return the calendar of some rows, and the rows in order of time."""
        times = self._times
        local = np.arange(len(_positions(rows))) if times is None else times.local[rows]
        utc = None if times is None or times.utc is None else times.utc[rows]
        key = _key(local, utc)
        if self._last is None or key != self._last[0]:
            self._last = key, *self._sorted(name, local, utc)
        _, calendar, order = self._last
        return calendar, rows if order is None else _positions(rows)[order]

    def _sorted(
        self, name: Hashable, local: NDArray[Any], utc: NDArray[Any] | None
    ) -> tuple[Calendar, NDArray[np.intp] | None]:
        instants, order = local if utc is None else utc, None
        ticks = instants.view(np.int64)  # These sort several times faster than dates.
        if (ticks[1:] < ticks[:-1]).any():
            order = np.argsort(ticks)
            local, utc = local[order], None if utc is None else utc[order]
        key = _key(local, utc)
        if key not in self._known:
            self._known[key] = infer_calendar(local, utc, self._frequency)
            self._warn_of_stray_date(name, self._known[key], local)
        return self._known[key], order

    def _warn_of_stray_date(self, name: Hashable, calendar: Calendar, local: NDArray[Any]) -> None:
        slots = calendar.slots
        if len(slots) < _DATES_THAT_SHOW_A_STRAY or local.dtype.kind != "M":
            return
        for end, gap in ((0, slots[1] - slots[0]), (-1, slots[-1] - slots[-2])):
            if 2 * gap > slots[-1]:
                self._remarks.warn(
                    f"series {quoted(name)}: {format_time(local[end])} lies {gap:,} periods from "
                    "its other dates; check its year"
                )


def _key(local: NDArray[Any], utc: NDArray[Any] | None) -> bytes:
    return local.tobytes() + (b"" if utc is None else utc.tobytes())


def _positions(rows: _Rows) -> NDArray[np.intp]:
    return np.arange(rows.start, rows.stop) if isinstance(rows, slice) else rows


def _without_empty_weekends(
    rows: NDArray[np.intp], times: Times, numbers: NDArray[np.float64]
) -> NDArray[np.intp]:
    return rows[(weekday(times.local[rows]) < 5) | ~np.isnan(numbers[rows])]


def _on_calendar(numbers: NDArray[np.float64], calendar: Calendar) -> NDArray[np.float64]:
    if len(numbers) == len(calendar.dates):
        return numbers
    spread = np.full(len(calendar.dates), np.nan)
    spread[calendar.slots] = numbers
    return spread


def _check_signs(
    column: Column, numbers: NDArray[np.float64], written: NDArray[np.str_], own: _Rows
) -> None:
    """Refuse a series in two currencies, or one with 5% beside 0.05."""
    rows = _positions(own)[np.abs(numbers[own]) > 0]
    signs, counts = np.unique(written[rows], return_counts=True)
    if "%" not in signs:  # Accounts give the currency on their first row only.
        counts, signs = counts[signs != ""], signs[signs != ""]
    if len(signs) > 1:
        odd, usual = (
            int(rows[np.argmax(written[rows] == sign)])
            for sign in signs[np.argsort(counts)[[0, -1]]]
        )
        raise column.error(
            odd,
            f"{quoted(column.cell(odd))} is not in the unit of {quoted(column.cell(usual))}; write "
            "the whole series in one unit",
        )


def _zone(times: Times | None, collected: list[Series]) -> Any:
    if times is None or times.utc is None:
        return None
    # Offsets written in text name no zone: dates then stay plain, and finer times go to UTC.
    has_instants = any(series.frequency.unit == "microsecond" for series in collected)
    return times.zone or ("UTC" if has_instants else None)
