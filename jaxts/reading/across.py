"""Tables whose periods run across the columns."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray

from jaxts.reading.body import HEAD_ROWS, Row, filled_right
from jaxts.reading.cell_kinds import Kind, is_period, is_year, kind_of
from jaxts.reading.columns import Column, Table
from jaxts.reading.conversion import chunks_of
from jaxts.reading.date_forms import is_part_of_year
from jaxts.reading.errors import TableError
from jaxts.reading.grid import Grid
from jaxts.reading.number_dates import spanning_years
from jaxts.reading.number_forms import stands_for_missing
from jaxts.reading.row_numbers import is_row_numbers
from jaxts.reading.text import listed, quoted
from jaxts.reading.vocabulary import PART_NAMES, TIME_NAMES, is_note, spelling

_COMPACT_OR_SERIAL = re.compile(r"(18|19|20)\d\d(0[1-9]|1[0-2])([0-3]\d)?|[2-5]\d{4}")
_ROWS_TO_JUDGE = 30
_WORDS_IN_NAME = 3


def find_header(grid: Grid) -> tuple[int, list[str]] | None:
    """Return the row of periods and the columns' names, if the first numbers lie under one."""
    earlier: list[Row] = []
    rows_with_numbers = 0
    for index in range(min(len(grid) - 1, HEAD_ROWS)):
        row = grid.row(index)
        if _is_dated_data(row) and sum(kind_of(cell) == Kind.DATE for cell in row) == 1:
            break
        above = grid.row(index - 1) if index else ("",) * len(row)
        names = _with_years(row, above)
        periods = _period_positions(names)
        reach = _ROWS_TO_JUDGE if periods else 2
        below = [grid.row(at) for at in range(index + 1, min(len(grid), index + reach))]
        finer = _with_years(below[0], row)
        if finer != list(below[0]) and _period_positions(finer):
            continue  # These are the years, and their months follow.
        if periods and not _is_data(names, earlier, periods) and _has_series(names, below, periods):
            # The labels' names may have a row of their own.
            if not any(below[0][at] for at in periods) and not any(names[: periods[0]]):
                names[: periods[0]] = below[0][: periods[0]]
            return index, names
        earlier.append(row)
        rows_with_numbers += any(kind_of(cell) == Kind.NUMBER for cell in row)
        if rows_with_numbers > _ROWS_TO_JUDGE:
            break
    return None


def _period_positions(names: Sequence[str]) -> list[int]:
    """Return the positions of the names that are periods, if they make a time axis."""
    dated = [at for at, name in enumerate(names) if is_period(name) or _is_number_date(name)]
    parts = [at for at, name in enumerate(names) if is_part_of_year(name)]
    if len(parts) >= 4 and len(parts) > len(dated):
        return parts if len({names[at] for at in parts}) == len(parts) else []
    if len(dated) < 2 or len({names[at] for at in dated}) <= max(1, len(dated) // 2):
        return []
    if 2 * len(dated) < sum(map(bool, names[dated[0] : dated[-1] + 1])):
        return []
    bare = [names[at] for at in dated if kind_of(names[at]) == Kind.NUMBER]
    if len(bare) < len(dated):
        return dated
    # Any values may look like years, but they would not be in order, nor be the only numbers.
    numbers = [int(re.split(r"\D", name)[0]) for name in bare]
    is_ordered = numbers in (sorted(numbers), sorted(numbers, reverse=True))
    is_alone = sum(kind_of(name) == Kind.NUMBER for name in names) == len(bare)
    if len({len(str(number)) for number in numbers}) > 1:
        return []
    if len(bare[0]) == 5 and not set(np.abs(np.diff(numbers))) <= {*range(28, 32), *range(89, 93)}:
        return []  # Only months and quarters show that five digits are a spreadsheet's dates.
    return dated if is_ordered and is_alone else []


def melt(table: Table) -> tuple[Table, list[Column]] | None:
    """Return the long table and its label columns, if the columns' names are periods.

    The last two columns of the long table are the periods and the values.
    """
    names = [_as_text(column.name) for column in table.columns]
    positions = _period_positions(names)
    periods = [table.columns[at] for at in positions]
    if not periods or all(column.kind in (Kind.TEXT, Kind.DATE) for column in periods):
        return None
    taken = set(periods)
    others = [column for column in table.columns if column not in taken]
    first_rows = [
        tuple(column.cell(at) for column in table.columns[: positions[0]])
        for at in range(min(len(periods[0]), _ROWS_TO_JUDGE))
    ]
    if not _has_series(names, first_rows, positions, checks_values=False):
        return None
    dated = [column for column in others if column.kind == Kind.DATE and _is_time(column)]
    are_parts = is_part_of_year(names[positions[0]])
    if not all(are_parts and spanning_years(column.sample) for column in dated):
        return None
    has_value, filled = _cells_in_rows(periods)
    labels = _labels(table, others, positions, np.flatnonzero(has_value))
    if not labels and len(periods[0]) > 1 and (table.is_frame or are_parts):
        return None

    if not labels and has_value.sum() > 1:
        raise TableError("its rows of values have no names; give it a first column that names them")
    rows, headings = _series_rows(table, labels, has_value, filled / len(periods))
    labels = headings + _filled_down(labels, rows)
    count, width = len(rows), len(periods)
    row_of, period_of = np.repeat(rows, width), np.tile(np.arange(width), count)
    numbers = periods[0].rows[row_of]

    def locate(position: int) -> str:
        return f"row {numbers[position]}, column {quoted(periods[period_of[position]].name)}"

    if all(column.dtype_kind in "biuf" for column in periods):
        cells = pd.Series(np.array([column.floats for column in periods]).T[rows].ravel())
    else:
        stacked = pa.concat_arrays([part for one in periods for part in chunks_of(one.text)])
        cells = stacked.take(period_of * len(periods[0]) + row_of)
    period_names = pa.array([names[at] for at in positions], pa.string()).take(period_of)
    long = [column.take(np.repeat(np.arange(count), width)) for column in labels]
    time = Column("period", period_names, numbers, locate=lambda _: "the header")
    table.remarks.note("periods across the columns")
    columns = [*long, time, Column("y", cells, numbers, locate=locate)]
    return replace(table, columns=columns, has_row_labels=False), long


def _as_text(name: object) -> str:
    return str(name.start_time if isinstance(name, pd.Period) else name).strip()


def _is_number_date(name: str) -> bool:
    return _COMPACT_OR_SERIAL.fullmatch(name) is not None


def _is_time(column: Column) -> bool:
    return spelling(column.name) in TIME_NAMES or len(set(column.sample)) == len(column.sample) > 1


def _with_years(row: Row, above: Row) -> list[str]:
    """Put the years of the row above, each written once or every time, before a row's months."""
    if not any(map(is_year, above)) or sum(map(is_part_of_year, row)) < 2:
        return list(row)
    years = filled_right(cell if is_year(cell) else "" for cell in above)
    return [
        f"{year} {cell}" if year and is_part_of_year(cell) else cell
        for year, cell in zip(years, row, strict=True)
    ]


def _is_dated_data(row: Row) -> bool:
    kinds = [kind_of(cell) for cell in row if cell]
    return kinds[:1] == [Kind.DATE] and Kind.NUMBER in kinds


def _is_data(names: Sequence[str], earlier: list[Row], periods: list[int]) -> bool:
    """Tell whether the periods are a row of data, which has other values or follows a header."""
    are_values = [kind_of(name) == Kind.NUMBER for name in names]
    if sum(are_values) > sum(are_values[at] for at in periods) + len(periods) // 10:
        return True
    if periods[0] == 0 and earlier and spelling(earlier[-1][0]) in TIME_NAMES:
        return sum(map(bool, earlier[-1])) > 1
    for row in earlier if any(are_values) else earlier[-1:]:
        cells = [row[at] for at in periods]
        kinds = set(map(kind_of, cells))
        if kinds == {Kind.TEXT} and len(set(cells)) == len(cells):
            return True
        # Some tables number their columns in a row of its own.
        is_numbering = all(cell.isdecimal() and len(cell) < 3 for cell in cells)
        if any(are_values) and kinds <= {Kind.NUMBER, Kind.MARK} and not is_numbering:
            return True
    return False


def _has_series(
    names: Sequence[str], below: list[Row], periods: list[int], checks_values: bool = True
) -> bool:
    """Tell whether the rows under a header of periods are series, and not dated themselves."""
    if checks_values:
        below = [
            row
            for row in below
            if any(kind_of(row[at]) in (Kind.NUMBER, Kind.MARK) for at in periods)
        ]
        if not below:
            return False
        if any(
            sum(kind_of(row[at]) == Kind.DATE for row in below) > len(below) / 2 for at in periods
        ):
            return False
    are_parts = is_part_of_year(names[periods[0]])
    has_years = False
    for at in range(periods[0]):
        cells = [row[at] for row in below if row[at]]
        if cells and 2 * sum(map(is_period, cells)) > len(cells):
            is_years = 2 * sum(map(is_year, cells)) > len(cells) or bool(spanning_years(cells))
            has_years |= is_years and (spelling(names[at]) in PART_NAMES["year"] or not names[at])
            if not (are_parts and is_years) and len(set(cells)) > len(cells) / 2 >= 1:
                return False
        elif not are_parts and cells and spelling(names[at]) in ("ds", "t", "step"):
            return False
    if are_parts:
        # M1 to M4 are measures of money, and Q1 to Q9 are questions.
        lettered = {names[at][0].upper() for at in periods if names[at][1:].isdecimal()}
        return has_years and (
            not lettered or len(periods) in ((4,) if "Q" in lettered else (12, 13))
        )
    is_bare = all(kind_of(names[at]) == Kind.NUMBER for at in periods)
    return not (is_bare and periods[0] == 0 and len(below) > 1)


def _labels(
    table: Table, others: list[Column], positions: list[int], rows: NDArray[np.intp]
) -> list[Column]:
    """Return the columns that describe the rows, and say which columns are left out."""
    labels, counters, summaries = [], [], []
    leading = table.columns[: positions[0]]
    between = set(table.columns[positions[0] : positions[-1]])
    for column in others:
        if column.kind == Kind.BLANK and not (column.name and column.sample):
            continue
        is_index = column.name == "" and column.dtype_kind in "iu" and not is_year(column.cell(0))
        is_index |= column.name == "" and len(rows) == 1 and column.cell(rows[0]) in ("0", "1")
        if is_index or is_row_numbers(column.take(rows), is_first_in_file=False):
            counters.append(column)
        elif column.name == "" and not column.take(rows).sample:
            continue  # Only footnotes reach into it.
        elif column in leading:
            labels.append(column)
        elif column.kind == Kind.NUMBER:
            if column.name == "" or re.match(r"\d{4}.?\w{0,3}$", str(column.name)):
                raise column.error(
                    np.argmax(column.where(bool)),
                    "it has a value but no period; correct the header",
                )
            summaries.append(column.name)
        elif column.name == "" or column in between:
            table.remarks.note("flag columns left out")
        else:
            labels.append(column)
    if summaries:
        table.remarks.warn(f"left out {listed(summaries)}, which name no period")
    return labels or [column for column in counters if column.name != "" or not table.is_frame]


def _cells_in_rows(periods: list[Column]) -> tuple[NDArray[np.bool_], NDArray[np.intp]]:
    """Tell which rows have a number or a mark, and count each row's cells of text."""
    has_value = np.zeros(len(periods[0]), bool)
    filled = np.zeros(len(has_value), int)
    for column in periods:
        if column.floats is not None:
            has_value |= column.where_filled()
            continue
        has_value |= column.where(
            lambda cell: cell and (kind_of(cell) == Kind.NUMBER or stands_for_missing(cell))
        )
        filled += column.where(bool)
    if not has_value.any():
        raise TableError("it has periods across its columns, but no values under them")
    return has_value, filled


def _series_rows(
    table: Table, labels: list[Column], has_value: NDArray[np.bool_], filled: NDArray[np.float64]
) -> tuple[NDArray[np.intp], list[Column]]:
    """Return the rows that are series, even empty ones, and their headings if they need them."""
    is_labelled = np.array([column.where(bool) for column in labels]).reshape(-1, len(has_value))
    usual = is_labelled[:, has_value].all(axis=1)
    first, last = np.flatnonzero(has_value)[[0, -1]]
    position = np.arange(len(has_value))
    is_inside = (first <= position) & (position <= last)
    # Rows of faulty values stay, to be named. `filled` is a share of the periods.
    is_kept = has_value | (is_inside & (filled > 0)) | ((filled == 1) & (position > last))
    headings = []
    if usual.any():
        is_named = is_labelled[usual].all(axis=0) & ~labels[0].where(is_note)
        is_heading = is_named & ~is_kept & (position < last)
        if is_heading.any() and _repeats_labels(labels, has_value):
            headings = [_under_headings(labels[0], is_heading, np.flatnonzero(is_kept))]
        else:
            if usual.sum() == 1 and not table.is_frame:
                # Only its place and its length tell an empty series from a heading or a note.
                is_short = labels[0].where(lambda cell: len(cell.split()) <= _WORDS_IN_NAME)
                is_named &= (position > first) & (is_short | is_inside)
            is_kept |= is_named & np.logical_and.accumulate(is_named | (position <= last))
    if skipped := int((~is_kept & (is_labelled.any(axis=0) | (filled > 0))).sum()):
        table.remarks.note(f"{skipped:,} row{'' if skipped == 1 else 's'} of headings or notes")
    return np.flatnonzero(is_kept), headings


def _repeats_labels(labels: list[Column], has_value: NDArray[np.bool_]) -> bool:
    codes = np.array([column.distinct[0][has_value] for column in labels])
    return np.unique(codes, axis=1).shape[1] < codes.shape[1]


def _under_headings(
    labels: Column, is_heading: NDArray[np.bool_], rows: NDArray[np.intp]
) -> Column:
    """Return the heading above each row, where only the headings tell rows apart."""
    above = np.maximum.accumulate(np.where(is_heading, np.arange(len(is_heading)), -1))[rows]
    cells = pa.array([labels.cell(at) if at >= 0 else "" for at in above.tolist()], pa.string())
    return Column("heading", cells, labels.rows[rows])


def _filled_down(labels: list[Column], rows: NDArray[np.intp]) -> list[Column]:
    """Repeat outer labels that are written once for a group of rows, as merged cells are."""
    filled = []
    for column in labels:
        is_written = column.where(bool)[rows]
        if (
            column is labels[-1]
            or not is_written[0]
            or (column is not labels[0] and is_written.mean() > 0.5)
        ):
            filled.append(column.take(rows))
        else:
            source = np.maximum.accumulate(np.where(is_written, np.arange(len(rows)), 0))
            filled.append(replace(column.take(rows[source]), rows=column.rows[rows]))
    return filled
