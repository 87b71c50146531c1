"""Finding the rows of a grid that hold data, when time runs down them."""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from jaxts.reading.cell_kinds import Kind, is_period, is_year, kind_of
from jaxts.reading.columns import Column, trimmed
from jaxts.reading.errors import TableError
from jaxts.reading.grid import Grid
from jaxts.reading.metadata import is_metadata_label
from jaxts.reading.number_dates import is_compact
from jaxts.reading.number_forms import stands_for_missing
from jaxts.reading.remarks import Remarks
from jaxts.reading.text import quoted
from jaxts.reading.vocabulary import ID_NAMES, TOTAL_LABEL, is_note, spelling

HEAD_ROWS = 1000
"""A table must start within this many rows."""
_FIRST_COLUMNS, _LAST_COLUMNS = 30, 5
_VALUES = (Kind.NUMBER, Kind.MARK)
_DIGITS_ONLY = re.compile(r"\d[\d\W]*")

Row = tuple[str, ...]


@dataclass(frozen=True)
class Shape:
    """Where a data row has its date, if it has one, and its numbers."""

    dates: int | None
    numbers: tuple[int, ...]
    """Of a very wide table, only those near its ends."""
    has_years: bool = False
    """Whether the first numbers are years, or months written as 202001."""
    names: int | None = None
    """Where the rows of a long table name their series."""
    recurring: frozenset[str] = frozenset()
    """The names there that several rows have."""

    def is_named_series(self, row: Row) -> bool:
        """Tell whether a row is data, even if its series is called "total" or "units"."""
        if self.names is None or row[self.names].endswith(":"):
            return False
        is_known = row[self.names] in self.recurring
        if self.dates is not None:
            return is_known and is_period(row[self.dates])
        kinds = {kind_of(row[at]) for at in self.numbers}
        return kinds <= {*_VALUES, Kind.BLANK} if is_known else kinds <= {*_VALUES}

    def has_number(self, row: Row) -> bool:
        """Tell whether a row has a number where the data do."""
        return any(kind_of(row[at]) == Kind.NUMBER for at in self.numbers)

    def is_data(self, row: Row) -> bool:
        """Tell whether a row is data beyond doubt."""
        if self.is_named_series(row):
            return True
        kinds = [kind_of(row[at]) for at in self.numbers]
        has_value = any(kind in _VALUES for kind in kinds)
        if self.dates is not None:
            return is_period(row[self.dates]) and (has_value or not kinds)
        if self.has_years and Kind.NUMBER not in kinds and sum(map(bool, row)) < 2:
            return False
        has_words = any(kind in (Kind.TEXT, Kind.DATE) for kind in kinds)
        return has_value and not has_words and not _is_total(row) and not _is_keyed_note(row)

    def has_time(self, row: Row) -> bool:
        """Tell whether a row has the date, or the leading number, that data have."""
        if self.dates is not None:
            return is_period(row[self.dates])
        return kind_of(row[self.numbers[0]]) in ((Kind.NUMBER,) if self.has_years else _VALUES)


def find_shape(grid: Grid) -> Shape:
    """Judge each column by the first rows that hold a number."""
    width = len(grid.columns)
    positions = [at for at in range(width) if not _FIRST_COLUMNS <= at < width - _LAST_COLUMNS]
    head = {
        at: [trimmed(cell) for cell in grid.columns[at].slice(0, HEAD_ROWS).to_pylist()]
        for at in positions
    }
    kinds = {at: [kind_of(cell) for cell in cells] for at, cells in head.items()}
    by_row = list(zip(*kinds.values(), strict=True))
    rows = [at for at, row in enumerate(by_row) if Kind.NUMBER in row]
    dated_rows = [at for at, row in enumerate(by_row) if Kind.DATE in row]
    if len(dated_rows) > 2 * len(rows):  # The series start late.
        rows = dated_rows
    counts = {at: Counter(kinds[at][row] for row in rows) for at in positions}
    periods = {
        at: sum(is_period(head[at][row]) for row in rows)
        for at in positions
        if counts[at][Kind.DATE]
    }
    dates = max(periods, key=periods.__getitem__, default=None)
    if dates is not None:
        # Metadata may outnumber the rows of a short table, but they come first.
        first = next(at for at, row in enumerate(rows) if is_period(head[dates][row]))
        if 2 * periods[dates] < len(rows) - (first if periods[dates] > 1 and not dates else 0):
            dates = None
    if dates is not None:
        rows = [row for row in rows if is_period(head[dates][row])]
        counts = {at: Counter(kinds[at][row] for row in rows) for at in positions}
    names = _names_position(head, counts, rows)
    names = None if names == dates else names
    numbers = tuple(
        at
        for at, count in counts.items()
        if at not in (dates, names)
        and count[Kind.NUMBER] + count[Kind.MARK] >= max(1, count[Kind.TEXT] + count[Kind.DATE])
    )
    if dates is None and not numbers:
        filled = sum(any(kind != Kind.BLANK for kind in row) for row in by_row)
        raise TableError(
            ("it is empty", "it has a header but no rows")[filled]
            if filled < 2
            else "it has no column of numbers; it should hold a table of dates and values"
        )
    keys = [head[numbers[0]][row] for row in rows] if dates is None else []
    years = sum(is_year(cell) or is_compact(cell) for cell in keys)
    has_years = 2 * years > sum(map(bool, keys))
    return Shape(dates, numbers, has_years, names, _recurring(grid, names, numbers))


def _names_position(
    head: dict[int, list[str]], counts: dict[int, Counter[Kind]], rows: list[int]
) -> int | None:
    """Return the column that a header calls an identifier, or else a first column of words."""
    before = rows[0] if rows else HEAD_ROWS
    for at, cells in head.items():
        is_unique = len({cells[row] for row in rows}) == len(rows)
        if not is_unique and any(spelling(cell) in ID_NAMES for cell in cells[:before] if cell):
            return at
    first = next((at for at in head if counts[at][Kind.BLANK] < len(rows)), None)
    return first if first is not None and 2 * counts[first][Kind.TEXT] > len(rows) else None


def _recurring(grid: Grid, names: int | None, numbers: tuple[int, ...]) -> frozenset[str]:
    """Return the names that recur near the file's ends, on rows as wide as the data."""
    if names is None:
        return frozenset()
    rows = np.arange(min(len(grid), HEAD_ROWS))
    rows = np.union1d(rows, len(grid) - 1 - rows)
    rows = rows[grid.widths[rows] > max(numbers, default=0)]
    counts = Counter(trimmed(grid.columns[names][row].as_py()) for row in rows.tolist())
    return frozenset(name for name, count in counts.items() if count > 1 and name.strip("#`*_"))


def first_data_row(grid: Grid, shape: Shape) -> int:
    """Return where the data start. Doubtful rows count as data, so that their faults are named."""
    head = range(min(len(grid), HEAD_ROWS))
    start = next(
        (at for at in head if shape.is_data(grid.row(at)) and not _is_title(grid, at)), None
    )
    if start is None:
        start = next((at for at in head if shape.has_time(grid.row(at))), 0)
    if shape.dates is None and _numbers_the_columns(grid, start):
        return start + 1
    for at in reversed(range(start)):
        row = grid.row(at)
        if not any(row):
            continue
        is_adjacent = at + 1 == start
        has_words_above = any(any(grid.row(above)) for above in range(at))
        if shape.has_time(row) and not _is_keyed_note(row):
            # A date or a year alone may be a title, and a header may start with a number.
            is_faulty = has_words_above and is_adjacent
            if not (is_faulty or (shape.dates is not None and _only_dated(row, shape))):
                break
        elif not (has_words_above and _has_stray_numbers(row, shape, grid.row(at - 1))):
            break
        start = at
    return start


def end_of_data(grid: Grid, shape: Shape, start: int, remarks: Remarks) -> int:
    """Return the row after the data, leaving out footnotes and totals."""
    end = len(grid)
    while end > start + 1 and not _is_last_data(grid, shape, end - 1):
        end -= 1
    is_adjacent = True
    for at in range(end, len(grid)):
        row = grid.row(at)
        if not any(row):
            is_adjacent = False
        elif _is_total(row) and shape.has_number(row):
            remarks.warn(f"left out row {at + 1}, {quoted(first_cell(row))}, which sums up others")
        elif _may_be_faulty_data(row, shape, is_adjacent):
            end = at + 1
        elif shape.has_number(row) and not is_note(first_cell(row)):
            remarks.warn(f"left out row {at + 1}, {quoted(first_cell(row))}, below the table")
    return end


def data_rows(
    grid: Grid, shape: Shape, key: Column, header: list[Row], remarks: Remarks
) -> NDArray[np.intp] | None:
    """Return the positions to keep, or None for all. `key` holds the dates or the first numbers."""
    if key.timestamps is not None:
        return None
    is_kept = np.ones(len(key), bool)
    if shape.dates is not None:
        doubtful = ~key.where(is_period)
    elif key.floats is not None:
        doubtful = np.isnan(key.floats)
    else:
        doubtful = key.where(lambda cell: kind_of(cell) != Kind.NUMBER)
    left_out = []
    for position in np.flatnonzero(doubtful):
        row = grid.row(int(key.rows[position]) - 1)
        if not any(row):
            continue  # Whether it is a missing value depends on the layout.
        if shape.is_named_series(row):
            continue
        if row in header:
            is_kept[position] = False
        elif (_is_total(row) and shape.has_number(row)) or _is_remark(row, shape):
            is_kept[position] = False
            left_out.append((key.rows[position], first_cell(row)))
    if left_out:
        number, label = left_out[0]
        more = f", and {len(left_out) - 1} more" if len(left_out) > 1 else ""
        remarks.warn(
            f"left out row {number}, {quoted(label)}{more}: notes or totals among the data"
        )
    return None if is_kept.all() else np.flatnonzero(is_kept)


def filled_right(cells: Iterable[str]) -> list[str]:
    """Repeat each cell over the empty ones after it, as a merged cell covers them."""
    filled: list[str] = []
    for cell in cells:
        filled.append(cell or (filled[-1] if filled else ""))
    return filled


def first_cell(row: Row) -> str:
    """Return a row's first cell that is not empty."""
    return next(filter(None, row), "")


def _is_total(row: Row) -> bool:
    """Tell whether a row is labelled as a total, and has no date as a series named Total would."""
    label = next((cell for cell in row if kind_of(cell) == Kind.TEXT), "")
    if not TOTAL_LABEL.fullmatch(spelling(label)):
        return False
    others = [cell for cell in row[: row.index(label) + 2] if cell != label]
    return not any(map(is_period, others)) and not any(kind_of(cell) == Kind.DATE for cell in row)


def _is_keyed_note(row: Row) -> bool:
    """Recognise "Updated:, 2024-05-01" and "Rows:, 120"."""
    label = first_cell(row)
    return sum(map(bool, row)) <= 2 and kind_of(label) == Kind.TEXT and is_note(label)


def _is_title(grid: Grid, index: int) -> bool:
    """Recognise a number, such as a year, that stands alone above the header."""
    if len(grid.columns) == 1 or sum(map(bool, grid.row(index))) > 1:
        return False
    return all(sum(map(bool, grid.row(at))) <= 1 for at in range(index))


def _only_dated(row: Row, shape: Shape) -> bool:
    """Tell whether a row has a date, and room for a value that is bad or absent."""
    return shape.dates is not None and kind_of(row[shape.dates]) == Kind.DATE and len(row) > 1


def _numbers_the_columns(grid: Grid, index: int) -> bool:
    """Recognise the header 0,1,2 that pandas writes for unnamed columns."""
    row = grid.row(index)
    if index or len(row) < 2 or len(grid) < 2:
        return False
    names = row if row[0] else row[1:]
    is_default = names == tuple(map(str, range(len(names))))
    return is_default or (not row[0] and bool(grid.row(1)[0]) and all(map(str.isdecimal, names)))


def _has_stray_numbers(row: Row, shape: Shape, above: Row) -> bool:
    """Tell whether a row under the header has values, but neither a time nor a label."""
    if not shape.has_number(row) or sum(map(bool, above)) < min(2, len(row)):
        return False
    if shape.dates is None:
        # Without dates or years, a word beside numbers may well be a series' name.
        label = first_cell(row)
        is_described = (
            shape.has_years and is_metadata_label(label) and row[shape.numbers[0]] == label
        )
        return not is_described and not (is_note(label) and kind_of(label) == Kind.TEXT)
    if not all(row[at] for at in shape.numbers) or all(above[at] for at in shape.numbers):
        labels = [cell for cell in row if kind_of(cell) == Kind.TEXT]
        is_described = is_metadata_label(row[shape.dates]) and first_cell(row) == row[shape.dates]
        return not is_described and not (labels and is_note(first_cell(row)))
    return bool(_DIGITS_ONLY.fullmatch(row[shape.dates]))


def _is_last_data(grid: Grid, shape: Shape, index: int) -> bool:
    row = grid.row(index)
    if shape.is_data(row):
        return True
    if not shape.has_time(row) or _is_keyed_note(row) or _is_total(row):
        return False
    # A numbered footnote follows a gap, or does not look like a year.
    return shape.dates is not None or (is_year(row[shape.numbers[0]]) and any(grid.row(index - 1)))


def _may_be_faulty_data(row: Row, shape: Shape, is_adjacent: bool) -> bool:
    label = first_cell(row)
    if is_note(label) and not stands_for_missing(label):
        return False
    if shape.dates is not None:
        has_digits = any(map(str.isdigit, row[shape.dates]))
        is_cut_short = is_adjacent and _DIGITS_ONLY.fullmatch(row[shape.dates]) and not any(row[1:])
        return bool(is_cut_short) or (shape.has_number(row) and (is_adjacent or has_digits))
    if len(shape.numbers) > 1 and all(kind_of(row[at]) in _VALUES for at in shape.numbers[1:]):
        return True
    is_sentence = any(len(cell.split()) > 2 for cell in row)
    is_full = all(row[at] for at in shape.numbers)
    return is_adjacent and not is_sentence and (is_full or shape.has_number(row))


def _is_remark(row: Row, shape: Shape) -> bool:
    """Tell whether a row among the data is a comment or a heading."""
    label = first_cell(row)
    if kind_of(label) != Kind.TEXT or any(kind_of(cell) in _VALUES for cell in row):
        return False
    if label.startswith("# "):
        return True
    # Where rows are the only clock, or name the month, a word may stand for a period.
    is_alone = sum(map(bool, row)) == 1 and len(row) > 1
    return is_alone and (shape.dates is not None or is_note(label) or len(label.split()) > 2)
