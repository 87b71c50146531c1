"""Reading a file of series."""

import os
from collections.abc import Hashable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from jaxts.tables.assembly import assemble
from jaxts.tables.csv_file import read_cells
from jaxts.tables.errors import TableError
from jaxts.tables.layout import find_layout
from jaxts.tables.reading.options import ReadOptions
from jaxts.tables.series import Collection
from jaxts.tables.text import printable, unguard_formula


def read(path: str | os.PathLike[str], **options: Any) -> pd.DataFrame:
    r"""Read a long or wide CSV file into the table ``unique_id, ds, y``.

    Parameters
    ----------
    path
        A CSV file with a header. A long file has a column each for the series' names, the times
        and the values; a wide one has a column for each series. Times are ISO dates or integers.
        Without a time column, the rows are numbered from 0.

    Returns
    -------
    pandas.DataFrame
        One row for every period from each series' first date to its last, with NaN in ``y`` where
        the value is missing or the date was absent. ``ds`` is the period's first day, at the
        frequency inferred for that series. Names are always text.

    Raises
    ------
    TableError
        If a cell cannot be read, or a series' dates repeat or fit no calendar.
    OSError
        If the file cannot be opened.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "sales.csv")
    ...     _ = path.write_text("date,sales\n2024-01-31,5\n2024-02-29,6\n2024-04-30,8\n")
    ...     read(path)
      unique_id         ds    y
    0     sales 2024-01-01  5.0
    1     sales 2024-02-01  6.0
    2     sales 2024-03-01  NaN
    3     sales 2024-04-01  8.0
    """
    return values_table(read_collection(path, options=ReadOptions(**options)))


def values_table(collection: Collection) -> pd.DataFrame:
    """Return the long table of a collection's values."""
    return collection.long_table(y=[series.values for series in collection.series])


def read_collection(
    path: str | os.PathLike[str],
    regressors: Sequence[Hashable] = (),
    options: ReadOptions | None = None,
) -> Collection:
    """Read a file into series, naming the file in any error."""
    try:
        return _collect(read_cells(Path(path).expanduser()), regressors)
    except TableError as error:
        raise TableError(f"{printable(os.fspath(path))}: {error}") from None


def _collect(cells: pd.DataFrame, regressors: Sequence[Hashable]) -> Collection:
    is_filled = ~_blank_rows(cells)
    if not is_filled.any():
        raise TableError("it has a header but no rows")
    filled = cells[is_filled]
    layout = find_layout(filled, cells.columns[0] == "", regressors)
    if layout.id is not None:
        codes, names = pd.factorize(filled.iloc[:, layout.id])
        plain = np.array([unguard_formula(name.strip()) for name in names], dtype=object)
        filled = filled.copy()
        filled.isetitem(layout.id, plain[codes])
    elif layout.time is None:
        # Rows are the only clock here, so a blank one is a missing value.
        return assemble(cells.loc[: filled.index[-1]], layout)
    return assemble(filled, layout)


def _blank_rows(cells: pd.DataFrame) -> np.ndarray:
    is_blank = np.ones(len(cells), bool)
    for _, column in cells.items():
        is_blank[is_blank] = [not cell.strip() for cell in column.to_numpy()[is_blank]]
        if not is_blank.any():
            break
    return is_blank
