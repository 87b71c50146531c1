"""Dataframes in and out. Inside, tables are pandas; results go back in the caller's library.

`other_libraries` is imported only when needed, since the command has no use for narwhals.
"""

import os
from collections.abc import Callable, Hashable, Sequence
from typing import Any

import pandas as pd

from jaxts.reading.assembly import assemble, collect
from jaxts.reading.dataframes import table_of_frame
from jaxts.reading.files import read_collection
from jaxts.reading.layout import Layout
from jaxts.reading.options import ReadOptions
from jaxts.reading.series import Collection

ToCaller = Callable[[pd.DataFrame], Any]


def read(
    path: Any,
    *,
    date_format: str | None = None,
    decimal: str | None = None,
    sheet: str | int | None = None,
    id: str | Sequence[str] | None = None,
    time: str | Sequence[str] | None = None,
    value: str | Sequence[str] | None = None,
    encoding: str | None = None,
    frequency: str | None = None,
) -> Any:
    r"""Read a file or a frame of series into the table ``unique_id, ds, y``.

    The keywords are needed only where two readings fit, and the error then names the one to give.

    Parameters
    ----------
    path
        A text table, a workbook, Parquet or JSON, plain or packed; "-" for standard input; or a
        pandas or polars frame or Series. It may be long or wide, or have periods across columns.
    date_format
        "dmy", "mdy", "ymd", a `strptime` pattern, "excel", "unix" or "integer".
    decimal
        The decimal mark: "." or ",".
    sheet
        The workbook's sheet or the archive's file, by name or by number from 1.
    id, time, value
        The columns that hold the names, the dates or their parts, and the values.
    encoding
        The text encoding. The default is the byte-order mark's, else UTF-8, else cp1252.
    frequency
        "annual", "half-yearly", "quarterly", "monthly", "weekly", "daily", "business-daily" or
        "hourly". It also chooses among the frequencies of a series that mixes them.

    Returns
    -------
    DataFrame
        In a frame's own library, and otherwise pandas. It has one row for every period from each
        series' first date to its last, with NaN in ``y`` where the value is missing or the date was
        absent. ``ds`` is the period's first day, or a number where there are no dates.

    Raises
    ------
    TableError
        If a cell cannot be read, two readings fit, a series' dates repeat or fit no calendar, or
        the data pass a limit.
    OSError
        If the file cannot be opened.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "sales.csv")
    ...     _ = path.write_text("Shop 4\n\nmonth;sales\nJan-24;5,5\nFeb-24;6\nApr-24;8\n")
    ...     read(path)
      unique_id         ds    y
    0     sales 2024-01-01  5.5
    1     sales 2024-02-01  6.0
    2     sales 2024-03-01  NaN
    3     sales 2024-04-01  8.0
    """
    options = ReadOptions(
        date_format=date_format,
        decimal=decimal,
        sheet=sheet,
        id=id,
        time=time,
        value=value,
        encoding=encoding,
        frequency=frequency,
    )
    collection, to_caller = load(path, options=options)
    return to_caller(values_table(collection))


def values_table(collection: Collection) -> pd.DataFrame:
    """Return the long table of a collection's values."""
    return collection.long_table(y=[series.values for series in collection.series])


def load(
    data: Any, regressors: Sequence[Hashable] = (), options: ReadOptions | None = None
) -> tuple[Collection, ToCaller]:
    """Return the series in `data`, and a function that hands a result to the caller's library."""
    options = options or ReadOptions()
    if isinstance(data, Collection):
        return data, _unchanged
    if isinstance(data, str | os.PathLike):
        return read_collection(data, regressors, options), _unchanged
    if isinstance(data, pd.Series | pd.DataFrame):
        return _from_pandas(data, regressors, options), _unchanged
    from jaxts.reading import other_libraries

    return other_libraries.load(data, regressors, options)


def as_pandas(table: Any) -> pd.DataFrame:
    """Return a result's table as pandas, whichever library it was handed back in."""
    if isinstance(table, pd.DataFrame):
        return table
    from jaxts.reading import other_libraries

    return other_libraries.as_pandas(table)


def _unchanged(table: pd.DataFrame) -> pd.DataFrame:
    return table


def _from_pandas(
    data: pd.Series | pd.DataFrame, regressors: Sequence[Hashable], options: ReadOptions
) -> Collection:
    is_series = isinstance(data, pd.Series)
    frame = data.to_frame("y" if data.name is None else data.name) if is_series else data
    table = table_of_frame(frame, keeps_every_level=is_series)
    if is_series and len(table.columns) == 2 and not regressors:
        time, values = table.columns
        collection = assemble(table, Layout((), time, [values]), options)
    else:
        collection, _ = collect(table, regressors, options)
    table.remarks.issue_warnings()
    return collection
