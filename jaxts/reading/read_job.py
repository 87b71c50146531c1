"""`jaxts.tables.read`."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from jaxts.reading.frames import load
from jaxts.reading.options import ReadOptions
from jaxts.reading.series import Collection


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
