"""Deciding which columns of a table hold names, times and values."""

import re
import warnings
from collections import Counter
from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from jaxts.tables.dates import looks_like_date
from jaxts.tables.errors import SeriesWarning, TableError
from jaxts.tables.numbers import is_missing, is_number
from jaxts.tables.text import quoted

# Each in order of preference.
_ID_NAMES = ("unique_id", "id", "series", "series_id", "item_id", "name", "variable")
_TIME_NAMES = (
    *("ds", "date", "dates", "observation_date", "datetime", "timestamp", "time", "time_period"),
    *("period", "year", "quarter", "month", "week", "day", "t", "step", "index"),
)
_VALUE_NAMES = ("y", "value", "values", "obs_value", "target")
_NUMBER_LIKE = re.compile(r"\W*\d[\d\W]*")
_CONTRACT = "name the columns unique_id, ds and y"


@dataclass(frozen=True)
class Layout:
    """Column positions. A long table has an `id` and one value column; a wide one has no `id`."""

    id: int | None
    time: int | None
    values: tuple[int, ...]
    regressors: tuple[int, ...] = ()


def find_layout(
    table: pd.DataFrame, has_row_labels: bool, regressors: Sequence[Hashable] = ()
) -> Layout:
    """Find the layout from the columns' names, and failing that from their contents.

    If `has_row_labels`, the first column is a dataframe's index or a file's unnamed first column.
    It is never a series, and it gives the time of a wide table that has no other.
    """
    _check_distinct_names(table)
    columns = {
        position: column
        for position, (name, column) in enumerate(table.items())
        if name != "" or _first_cell(column) is not None  # Not what a trailing separator leaves.
    }
    taken = tuple(_regressor_column(columns, name) for name in regressors)
    columns = {at: column for at, column in columns.items() if at not in taken}
    time = _time_column(columns)
    times = None if time is None else columns.pop(time)
    id = _id_column(columns, times)
    if id is not None:
        del columns[id]
    if has_row_labels and columns.pop(0, None) is not None and time is None and id is None:
        time = 0
    if id is not None:
        return Layout(id, time, (_value_column(columns, is_dated=time is not None),), taken)
    if time is None and len(columns) > 1 and _counts_rows(columns[first := min(columns)]):
        time = first
        del columns[first]
    return Layout(None, time, _series_columns(columns, is_dated=time is not None), taken)


def _regressor_column(columns: dict[int, pd.Series], name: Hashable) -> int:
    if _spelling(name) in (_ID_NAMES[0], _TIME_NAMES[0], _VALUE_NAMES[0]):
        raise TableError(f"{quoted(name)} belongs to the series, so it cannot be a regressor")
    columns = {at: column for at, column in columns.items() if column.name != ""}
    exact = [at for at, column in columns.items() if str(column.name) == str(name)]
    found = exact[0] if exact else _named(columns, (_spelling(name),))
    if found is None:
        raise TableError(f"it has no column {quoted(name)} for a regressor, only {_list(columns)}")
    return found


def _time_column(columns: dict[int, pd.Series]) -> int | None:
    if (exact := _named(columns, _TIME_NAMES[:1])) is not None:
        return exact
    dated = {
        at: column
        for at, column in columns.items()
        if any(map(looks_like_date, (_first_cell(column), *column.iloc[1:4])))
    }
    named = _named(dated or columns, _TIME_NAMES)
    return min(dated, default=None) if named is None else named


def _id_column(columns: dict[int, pd.Series], times: pd.Series | None) -> int | None:
    if (exact := _named(columns, _ID_NAMES[:1])) is not None:
        return exact
    if len(columns) < 2:
        return None
    times_repeat = times is not None and times.duplicated().any()
    named = _named(columns, _ID_NAMES)
    if named is not None and (times_repeat or columns[named].duplicated().any()):
        return named
    texts = [at for at, column in columns.items() if _is_text(column)]
    # Without repeated dates, a column of text is more likely flags or notes than names.
    return texts[0] if len(texts) == 1 and times_repeat else None


def _value_column(columns: dict[int, pd.Series], is_dated: bool) -> int:
    if not is_dated and len(columns) > 1:
        raise TableError(f"none of the columns {_list(columns)} holds ISO dates; {_CONTRACT}")
    if (named := _named(columns, _VALUE_NAMES)) is not None:
        return named
    numeric = {at: column for at, column in columns.items() if not _is_text(column)}
    if len(numeric) > 1:
        raise TableError(f"the values could be in any of {_list(numeric)}; {_CONTRACT}")
    if not numeric:
        raise TableError(f"it has no column of values; {_CONTRACT}")
    return min(numeric)


def _series_columns(columns: dict[int, pd.Series], is_dated: bool) -> tuple[int, ...]:
    texts = {at: column for at, column in columns.items() if _is_text(column)}
    series = tuple(at for at in columns if at not in texts)
    if not series:
        raise TableError(f"it has no column of values; {_CONTRACT}")
    if texts and not is_dated:
        raise TableError(f"neither ISO dates nor numbers are in {_list(texts)}; {_CONTRACT}")
    if texts:
        message = f"left out {_list(texts)}, where there are no numbers"
        warnings.warn(message, SeriesWarning, stacklevel=2)
    return series


def _check_distinct_names(table: pd.DataFrame) -> None:
    for name, count in Counter(table.columns).items():
        if count > 1 and name != "":
            raise TableError(f"{count} columns are named {quoted(name)}; give each its own name")


def _named(columns: dict[int, pd.Series], names: tuple[str, ...]) -> int | None:
    spelled = {_spelling(column.name): position for position, column in reversed(columns.items())}
    return next((spelled[name] for name in names if name in spelled), None)


def _spelling(name: Hashable) -> str:
    return re.sub(r"[\s-]+", "_", str(name).strip().lower())


def _first_cell(column: pd.Series) -> object:
    return next((cell for cell in column if not is_missing(cell)), None)


def _is_text(column: pd.Series) -> bool:
    """Tell words from numbers. Badly written numbers count as numbers, to be named when parsed."""
    if column.dtype.kind in "biuf" or _first_cell(column) is None:
        return False
    return not any(
        not is_missing(cell)
        and not looks_like_date(cell)
        and (is_number(cell) or _NUMBER_LIKE.fullmatch(str(cell)))
        for cell in column.unique()
    )


def _counts_rows(column: pd.Series) -> bool:
    """Tell whether a column holds consecutive integers, in any order, as years do."""
    numbers = np.sort(pd.to_numeric(column, errors="coerce").to_numpy(float, na_value=np.nan))
    return len(numbers) > 3 and numbers[0] % 1 == 0 and bool((np.diff(numbers) == 1).all())


def _list(columns: dict[int, pd.Series]) -> str:
    names = [quoted(column.name) for column in columns.values()]
    return ", ".join(names[:8]) + (f" and {len(names) - 8} more" if len(names) > 8 else "")
