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
