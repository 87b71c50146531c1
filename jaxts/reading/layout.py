"""Deciding which columns of a table hold names, times and values."""

from collections import Counter
from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from jaxts.reading import across
from jaxts.reading.cell_kinds import Kind
from jaxts.reading.columns import Column, Table
from jaxts.reading.errors import TableError
from jaxts.reading.identifiers import distinguishing, find_ids
from jaxts.reading.number_dates import steps_like_months
from jaxts.reading.options import ReadOptions
from jaxts.reading.row_numbers import counts_rows, is_row_numbers
from jaxts.reading.text import listed, quoted
from jaxts.reading.time_columns import (
    find_time,
    holds_years,
    joined_time,
    named,
    repeats_the_time,
    year_and_parts,
)
from jaxts.reading.vocabulary import (
    CODE_NAME,
    FLAG_NAME,
    ID_NAMES,
    TIME_NAMES,
    VALUE_NAMES,
    spelling,
)

_LONGEST_FLAG = 3


@dataclass(frozen=True)
class Layout:
    """The columns' roles. A long table has `ids`; each value column of a wide one is a series."""

    ids: Sequence[Column]
    time: Column | None
    values: Sequence[Column]
    regressors: Sequence[Column] = ()
    labels: Sequence[Column] = ()
    """Further columns of a long table, which may describe its series."""
    keeps_order: bool = False
    """Whether series stay in the order of their first rows, instead of being sorted by name."""


def find_layout(table: Table, regressors: Sequence[Hashable], options: ReadOptions) -> Layout:
    """Find the layout from the options, then the columns' names, and then their contents."""
    is_long = named(table.columns, TIME_NAMES[:1]) is not None
    if options.time is None and not regressors and not is_long and (melted := across.melt(table)):
        return _across_layout(*melted, options)
    taken = [_regressor(table.columns, name) for name in regressors]
    ids, times, values = (
        _chosen(table.columns, getattr(options, role), f"--{role}")
        for role in ("id", "time", "value")
    )
    given = [*taken, *ids, *times, *values]
    if len(set(given)) < len(given) and (ids or times or values):
        raise TableError("a column has two roles; give --id, --time and --value different columns")
    free = [column for column in table.columns if column not in given]
    free = [column for column in free if column.name != "" or column.kind != Kind.BLANK]
    _check_distinct_names([column for column in free if not is_flags(column)] + given)
    row_labels = table.columns[0] if table.has_row_labels else None

    times = times or find_time(free + values if len(free) == 1 else free)
    times = [column for column in times if column not in values]
    times = times or _unnamed_time([column for column in free if column is not row_labels], options)
    free = [column for column in free if column not in times]
    if times and (blank := _blank_rows(table, times[-1])) is not None:
        return find_layout(table.take(np.flatnonzero(~blank)), regressors, options)
    time = joined_time(times) if times else None
    if time is not None:
        free = _without_counters(table, free, time, keeps_one=not values)
    if not ids:
        ids = find_ids(free + values, time)
        ids = [column for column in ids if column not in values]
    if ids and not times and (blank := _blank_rows(table, ids[0])) is not None:
        return find_layout(table.take(np.flatnonzero(~blank)), regressors, options)
    free = [column for column in free if column not in ids]
    if row_labels in free:
        free.remove(row_labels)
        if time is None and not ids:
            time = row_labels
    if ids:
        values = values or [_value_column(free, is_dated=time is not None)]
        labels = [column for column in free if column not in values]
        return Layout(ids, time, values, taken, labels)
    if time is None and len(free + values) > 1 and free and counts_rows(free[0]):
        time = free.pop(0)
    if time is not None and not times and (blank := _blank_rows(table, time)) is not None:
        return find_layout(table.take(np.flatnonzero(~blank)), regressors, options)
    if time is not None and not values:
        _check_one_time_axis(free, time)
    return Layout((), time, values or _series_columns(table, free, time is not None), taken)


def _across_layout(table: Table, labels: list[Column], options: ReadOptions) -> Layout:
    *_, periods, values = table.columns
    if options.value is not None:
        raise TableError("its periods run across the columns, so leave out --value")
    # Years may run one way and their months the other.
    parts = year_and_parts([periods, *labels])
    parts = parts if periods in parts else [periods]
    time = joined_time(parts)
    labels = [column for column in labels if column not in parts]
    ids = _chosen(labels, options.id, "--id")
    if not ids and labels:
        exact = named(labels, ID_NAMES[:1])
        ids = distinguishing(labels, time.distinct[0], first=[exact] if exact else [])
        codes = [column for column in labels if CODE_NAME.fullmatch(spelling(column.name))]
        ids = ids or (codes or labels)[:1]
    others = [column for column in labels if column not in ids]
    return Layout(ids, time, [values], labels=others, keeps_order=True)


def _find(columns: Sequence[Column], name: Hashable) -> Column | None:
    columns = [column for column in columns if column.name != ""]
    exact = next((column for column in columns if str(column.name) == str(name)), None)
    return exact if exact is not None else named(columns, (spelling(name),))


def _chosen(columns: list[Column], names: str | Sequence[str] | None, option: str) -> list[Column]:
    """Return the columns that an option names, or numbers from 1."""
    if names is None:
        return []
    if isinstance(names, str) and _find(columns, names) is None:
        names = [name.strip() for name in names.split(",")]
    chosen = []
    for name in names if isinstance(names, list | tuple) else [names]:
        column = _find(columns, name)
        if column is None and str(name).isdecimal() and 1 <= int(str(name)) <= len(columns):
            column = columns[int(str(name)) - 1]
        if column is None:
            raise TableError(f"it has no column {quoted(name)} for {option}, only {_list(columns)}")
        chosen.append(column)
    return chosen


def _regressor(columns: list[Column], name: Hashable) -> Column:
    if spelling(name) in (ID_NAMES[0], TIME_NAMES[0], VALUE_NAMES[0]):
        raise TableError(f"{quoted(name)} belongs to the series, so it cannot be a regressor")
    if (column := _find(columns, name)) is None:
        raise TableError(f"it has no column {quoted(name)} for a regressor, only {_list(columns)}")
    return column


def _blank_rows(table: Table, key: Column) -> NDArray[np.bool_] | None:
    """Return which rows have nothing in them, or None if no row or every row is so."""
    if key.timestamps is not None or (key.floats is not None and not np.isnan(key.floats).any()):
        return None
    is_blank = key.cells.isna().to_numpy() if key.dtype_kind == "M" else ~key.where(bool)
    for column in table.columns[table.has_row_labels and table.is_frame :]:
        if not is_blank.any():
            return None
        rows = np.flatnonzero(is_blank)
        is_blank = is_blank.copy()
        is_blank[rows] = ~column.take(rows).where(bool)
    return is_blank if 0 < is_blank.sum() < len(is_blank) else None


def _unnamed_time(columns: list[Column], options: ReadOptions) -> list[Column]:
    """Find times that neither a name nor the look of a single cell gives away."""
    if len(columns) < 2:
        return []
    if options.date_format is not None:
        return [column for column in columns if spelling(column.name) not in ID_NAMES][:1]
    has_names = any(column.kind == Kind.TEXT for column in columns)
    for column in columns[:-1] if has_names else columns[:1]:
        if has_names and holds_years(column) and len(column.distinct[1]) < len(column):
            return [column]
        if steps_like_months(column):
            return [column]
    return []


def _without_counters(
    table: Table, columns: list[Column], time: Column, keeps_one: bool
) -> list[Column]:
    """Leave out the columns that number the rows or repeat a part of the dates."""
    spare = [
        column
        for column in columns
        if column.name != ""
        and spelling(column.name) != ID_NAMES[0]
        and (
            is_row_numbers(column, column is table.columns[0] and not table.is_frame)
            or (time.kind == Kind.DATE and repeats_the_time(column))
        )
    ]
    rest = [column for column in columns if column not in spare]
    has_series = any(column.kind == Kind.NUMBER and column.name != "" for column in rest)
    if not spare or (keeps_one and not has_series):
        return columns
    table.remarks.note(f"{_list(spare)} left out as numbering")
    return rest


def is_flags(column: Column) -> bool:
    """Tell whether a column holds the flags of the values beside it."""
    if column.kind == Kind.NUMBER:
        return False
    if column.name == "":
        return column.kind != Kind.DATE and all(
            len(cell) <= _LONGEST_FLAG for cell in column.sample
        )
    return FLAG_NAME.fullmatch(spelling(column.name)) is not None


def _value_column(columns: list[Column], is_dated: bool) -> Column:
    if not is_dated and len(columns) > 1:
        raise TableError(
            f"none of the columns {_list(columns)} holds dates; give --time and --date-format, or "
            "--value alone to number the rows"
        )
    if (usual := named(columns, VALUE_NAMES)) is not None:
        return usual
    numeric = [column for column in columns if column.kind == Kind.NUMBER]
    numeric = numeric or [column for column in columns if column.kind == Kind.BLANK]
    if len(numeric) > 1:
        numeric = [one for one in numeric if not CODE_NAME.fullmatch(spelling(one.name))] or numeric
    if len(numeric) > 1:
        raise TableError(
            f"the values could be in any of {_list(numeric)}; choose one or more with --value"
        )
    if not numeric:
        raise _no_values(columns)
    return numeric[0]


def _series_columns(table: Table, columns: list[Column], is_dated: bool) -> list[Column]:
    flags = [column for column in columns if is_flags(column)]
    others = [column for column in columns if column not in flags] if flags else columns
    texts = [column for column in others if column.kind in (Kind.TEXT, Kind.DATE)]
    series = [column for column in others if column.kind not in (Kind.TEXT, Kind.DATE)]
    if not series:
        raise _no_values(columns)
    if texts and not is_dated:
        raise TableError(
            f"neither dates nor numbers are in {_list(texts)}, which starts with "
            f"{quoted(texts[0].sample[0])}; give --time and --date-format, --id, or --value"
        )
    if flags:
        table.remarks.note("flag columns left out")
    if texts:
        table.remarks.warn(f"left out {_list(texts)}, where there are no numbers")
    return series


def _check_one_time_axis(columns: list[Column], time: Column) -> None:
    """Refuse tables side by side, whose values would all get the first one's dates."""
    numbers = [at for at, column in enumerate(columns) if column.kind == Kind.NUMBER]
    for column in columns[numbers[0] : numbers[-1]] if numbers else ():
        if (
            column.kind == Kind.DATE
            and len(set(column.sample)) > 1
            and column.sample != time.sample
        ):
            raise TableError(
                f"{quoted(time.name)} and {quoted(column.name)} hold different dates, each with "
                "values beside it; choose with --time and --value"
            )


def _no_values(columns: list[Column]) -> TableError:
    problem = "it has no column of values"
    if columns and columns[-1].sample:
        last = columns[-1]
        position = int(np.argmax(last.where(last.sample[0].__eq__)))
        problem += f": in {last.place(position)}, {quoted(last.sample[0])} is not a number"
    return TableError(f"{problem}; it needs numbers beside the dates, as in unique_id,ds,y")


def _check_distinct_names(columns: list[Column]) -> None:
    for name, count in Counter(column.name for column in dict.fromkeys(columns)).items():
        if count > 1 and name != "":
            raise TableError(f"{count} columns are named {quoted(name)}; give each its own name")


def _list(columns: Sequence[Column]) -> str:
    return listed(column.name for column in columns)
