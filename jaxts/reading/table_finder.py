"""Finding the table in a grid, among titles, metadata and footnotes."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from jaxts.reading import across, body
from jaxts.reading.body import Row, Shape, first_cell
from jaxts.reading.cell_kinds import Kind, is_year, kind_of
from jaxts.reading.columns import Column, Table
from jaxts.reading.errors import TableError
from jaxts.reading.grid import Grid
from jaxts.reading.header import choose_names, is_unit
from jaxts.reading.layout import is_flags
from jaxts.reading.metadata import record_metadata
from jaxts.reading.options import ReadOptions
from jaxts.reading.remarks import Remarks
from jaxts.reading.row_numbers import counts_rows
from jaxts.reading.text import quoted, unguard_formula
from jaxts.reading.time_columns import holds_years
from jaxts.reading.vocabulary import TIME_NAMES, VALUE_NAMES, is_note, spelling


def find_table(grid: Grid, options: ReadOptions) -> Table:
    """Return the named columns of data, and note what was skipped."""
    remarks = Remarks()
    found = None if options.time is not None else across.find_header(grid)
    if found is None:
        return _table_down(grid, remarks)
    index, names = found
    columns = _columns(grid, index + 1, len(grid))
    for column, name in zip(columns, names, strict=True):
        column.name = name
    has_values = np.any([_where_numbers(column) for column in columns[1:]], axis=0)
    rows = columns[0].rows[has_values]
    _check_widths(grid, rows, index, max(at for at, name in enumerate(names) if name) + 1)
    _note_skipped(sum(any(grid.row(at)) for at in range(index)), "above", remarks)
    return Table(columns, remarks, grid.separator)


def _where_numbers(column: Column) -> NDArray[np.bool_]:
    if column.floats is not None:
        return ~np.isnan(column.floats)
    return column.where(lambda cell: kind_of(cell) == Kind.NUMBER)


def _table_down(grid: Grid, remarks: Remarks) -> Table:
    shape = body.find_shape(grid)
    start = body.first_data_row(grid, shape)
    end = body.end_of_data(grid, shape, start, remarks)
    above = {at: grid.row(at) for at in range(start) if any(grid.row(at))}
    if above and len(grid.columns) == 1:
        above = _lone_header(above, remarks)
        start = max(above) + 1  # Empty lines under a lone column's name are missing values.
    if start >= end:
        raise TableError("it has a header but no rows")
    columns = _columns(grid, start, end)
    key = columns[shape.numbers[0] if shape.dates is None else shape.dates]
    kept = body.data_rows(grid, shape, key, list(above.values()), remarks)
    if kept is not None:
        if not len(kept):
            raise TableError("it has a header but no rows")
        columns = [column.take(kept) for column in columns]

    above = _aligned(grid, above, columns)
    values = _value_positions(columns, shape, above)
    index, names = choose_names(above, values, len(columns))
    if index is None:
        names = _default_names(columns, values)
        remarks.note("no header")
    for column, name in zip(columns, names, strict=True):
        column.name = unguard_formula(" ".join(name.split("\n")))
    needed = [at for at, column in enumerate(columns) if column.name and not is_flags(column)]
    _check_widths(grid, columns[0].rows, index, max(needed, default=0) + 1)
    if index is not None:
        _check_names(grid, columns, values, index)
    _record_metadata(above, index, columns, values, remarks)
    _note_skipped(len(above) - (index is not None), "above", remarks)
    _note_skipped(sum(any(grid.row(at)) for at in range(end, len(grid))), "below", remarks)
    # Margins of empty columns would hide which column comes first.
    columns = [column for column in columns if column.name or column.kind != Kind.BLANK]
    if not columns:
        raise TableError("it has no column of numbers; it should hold a table of dates and values")
    return Table(columns, remarks, grid.separator, has_row_labels=columns[0].name == "")


def _lone_header(above: dict[int, Row], remarks: Remarks) -> dict[int, Row]:
    """Of two words above a lone column, the second is its name or else a faulty first value."""
    last = max(above)
    if last - 1 not in above:
        return above
    upper, lower = above[last - 1][0], above[last][0]
    if is_note(upper) or is_unit(lower) or spelling(lower) in VALUE_NAMES:
        return above
    if " " not in upper:
        return {index: row for index, row in above.items() if index < last}
    remarks.warn(f"took {quoted(lower)} in row {last + 1} as the column's name, and not as data")
    return above


def _columns(grid: Grid, start: int, end: int) -> list[Column]:
    rows = np.arange(start + 1, end + 1, dtype=np.int32)
    return [Column("", cells.slice(start, end - start), rows) for cells in grid.columns]


def _aligned(grid: Grid, above: dict[int, Row], columns: list[Column]) -> dict[int, Row]:
    """Move a header to the right if it has no cell for the row labels, as R writes it."""
    if not grid.is_ragged or len(above) != 1 or len(columns) < 2:
        return above
    [(index, row)] = above.items()
    is_one_short = grid.widths[index] == len(columns) - 1 and columns[-1].kind != Kind.BLANK
    if not is_one_short or not row[0] or (grid.widths[columns[0].rows - 1] < len(columns)).any():
        return above
    has_labels = counts_rows(columns[0], least=2) and columns[0].cell(0) == "1"
    if has_labels or (columns[0].kind == Kind.DATE and spelling(row[0]) not in TIME_NAMES):
        grid.widths[index] += 1
        return {index: ("", *row[:-1])}
    return above


def _value_positions(columns: list[Column], shape: Shape, above: dict[int, Row]) -> list[int]:
    """Return the columns of numbers that a header must name: not the years or row numbers."""
    numbers = [at for at, column in enumerate(columns) if column.kind == Kind.NUMBER]
    numbers = [at for at in numbers if at != shape.dates]
    if shape.has_years and len(numbers) > 1 and numbers[0] == shape.numbers[0]:
        return numbers[1:]
    headers = [row for row in above.values() if sum(map(bool, row)) > 1] or list(above.values())
    years = [at for at in numbers if not any(row[at] for row in headers)]
    years = [at for at in years if above and holds_years(columns[at])]
    if years and len(numbers) > 1:
        return [at for at in numbers if at != years[0]]
    first = next((at for at, column in enumerate(columns) if column.kind != Kind.BLANK), 0)
    if len(numbers) > 1 and numbers[0] == first:
        is_named = any(row[first] for row in above.values() if row[numbers[-1]])
        is_key = counts_rows(columns[first], least=1) or all(map(is_year, columns[first].sample))
        if is_key or (any(row[numbers[-1]] for row in headers) and not is_named):
            return numbers[1:]
    return numbers


def _default_names(columns: list[Column], values: Sequence[int]) -> list[str]:
    names = [f"column {at + 1}" if column.sample else "" for at, column in enumerate(columns)]
    if len(values) == 1:
        names[values[0]] = "y"
    return names


def _check_widths(
    grid: Grid, numbers: NDArray[np.integer], header: int | None, needed: int
) -> None:
    """Refuse rows with too few or too many cells, whose values may lie under the wrong names."""
    if not grid.is_ragged:
        return
    rows = numbers - 1
    widths = grid.widths[rows]
    if not len(rows) or needed <= widths.min() == widths.max():
        return
    usual = int(np.bincount(widths[widths > 0], minlength=1).argmax())
    named = usual if header is None else int(grid.widths[header])
    for index in rows[(widths < needed) | (widths > max(named, usual))]:
        row = grid.row(index)
        has_comment = grid.widths[index] > named and kind_of(row[named]) == Kind.TEXT
        if any(row) and not (has_comment and kind_of(row[named - 1]) != Kind.TEXT):
            raise _width_error(grid, index, header, named)


def _width_error(grid: Grid, index: int, header: int | None, width: int) -> TableError:
    others = "other rows have" if header is None else f"the header in row {header + 1} has"
    return TableError(
        f"row {index + 1} has {grid.widths[index]} cell(s) but {others} {width}; give every row a "
        "cell for each column, and put quotation marks around cells that hold the separator"
    )


def _check_names(grid: Grid, columns: list[Column], values: Sequence[int], header: int) -> None:
    for at in values:
        column = columns[at]
        if column.name == "" and any(other.kind != Kind.BLANK for other in columns[:at]):
            row = int(column.rows[np.argmax(column.where(bool))])
            if at >= grid.widths[header]:
                raise _width_error(grid, row - 1, header, int(grid.widths[header]))
            raise TableError(
                f"row {header + 1} gives column {at + 1} no name, yet row {row} has a value in it; "
                "name the column or remove it"
            )
    for column in columns:
        if column.kind == Kind.DATE and str(column.name)[:1].isdigit():
            raise TableError(
                f"row {header + 1} holds {quoted(column.name)}, which is neither a date nor a "
                "column's name; correct it, or add a header"
            )


def _record_metadata(
    above: dict[int, Row],
    header: int | None,
    columns: list[Column],
    values: Sequence[int],
    remarks: Remarks,
) -> None:
    for index, row in above.items():
        label = first_cell(row[: values[0]]) if values else ""
        if label and index != header:
            is_below = header is not None and index > header
            start = row.index(label) + 1
            record_metadata(
                label, index + 1, columns[start:], row[start:], remarks if is_below else Remarks()
            )


def _note_skipped(count: int, side: str, remarks: Remarks) -> None:
    if count:
        remarks.note(f"{count:,} other row{'' if count == 1 else 's'} {side} the data")
