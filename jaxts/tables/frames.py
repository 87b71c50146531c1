"""Dataframes in and out. Inside, tables are pandas; results go back in the caller's library."""

import os
from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import narwhals as nw
import pandas as pd

from jaxts.tables.reading import ReadOptions, read_collection
from jaxts.tables.reading.assembly import assemble, collect
from jaxts.tables.reading.dataframes import table_of_frame
from jaxts.tables.reading.layout import Layout
from jaxts.tables.series import Collection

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
    frame = nw.from_native(data, allow_series=True, pass_through=True)
    if isinstance(frame, nw.LazyFrame):
        frame = frame.collect()
    if isinstance(frame, nw.Series):
        frame = frame.alias(frame.name or "y").to_frame()
    if not isinstance(frame, nw.DataFrame):
        raise TypeError(
            f"data is a {type(data).__name__}; pass a path, a pandas Series, or a pandas or polars "
            "DataFrame. For arrays, use the array layer, such as jaxts.outliers.detect"
        )
    return _from_other_library(frame, regressors, options)


def as_pandas(table: Any) -> pd.DataFrame:
    """Return a result's table as pandas, whichever library it was handed back in."""
    if isinstance(table, pd.DataFrame):
        return table
    frame = nw.from_native(table, eager_only=True)
    return pd.DataFrame({name: _to_pandas(frame[name]) for name in frame.columns})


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


def _from_other_library(
    frame: nw.DataFrame[Any], regressors: Sequence[Hashable], options: ReadOptions
) -> tuple[Collection, ToCaller]:
    # Column by column through NumPy, which every library can give.
    table = table_of_frame(as_pandas(frame))
    table = replace(table, columns=table.columns[1:], has_row_labels=False)
    collection, layout = collect(table, regressors, options)
    table.remarks.issue_warnings()
    has_own_names = len(layout.ids) == len(layout.values) == 1
    roles = {"unique_id": layout.ids[0] if has_own_names else None, "ds": layout.time}
    keys = {
        role: frame.schema[str(column.name)]
        for role, column in roles.items()
        if column is not None and column.name in frame.schema
    }
    return collection, partial(_to_other_library, frame.implementation, keys)


def _to_pandas(column: nw.Series[Any]) -> pd.Series:
    dtype = column.dtype
    if isinstance(dtype, nw.Datetime) and dtype.time_zone:
        utc = column.dt.convert_time_zone("UTC").dt.replace_time_zone(None)
        return pd.Series(utc.to_numpy()).dt.tz_localize("UTC").dt.tz_convert(dtype.time_zone)
    return pd.Series(column.to_numpy())


def _to_other_library(backend: Any, key_dtypes: dict[str, Any], table: pd.DataFrame) -> Any:
    """Convert a result, giving its keys the caller's types so that it joins to the data."""
    columns = {}
    for name, column in table.items():
        if isinstance(column.dtype, pd.DatetimeTZDtype):
            utc = nw.new_series(name, column.dt.tz_convert(None).to_numpy(), backend=backend)
            converted = utc.dt.replace_time_zone("UTC").dt.convert_time_zone(str(column.dt.tz))
        elif column.dtype.kind in "biufM":
            converted = nw.new_series(name, column.to_numpy(), backend=backend)
        else:
            texts = [str(cell) for cell in column.tolist()]
            converted = nw.new_series(name, texts, nw.String, backend=backend)
        if converted.dtype.is_float():
            converted = converted.fill_nan(None)
        wanted = key_dtypes.get(name)
        is_same_kind = wanted is not None and (
            name == "unique_id"
            or (wanted.is_temporal() if converted.dtype.is_temporal() else wanted.is_numeric())
        )
        columns[name] = (
            converted.cast(wanted) if wanted and is_same_kind else converted
        ).to_native()
    return nw.from_dict(columns, backend=backend).to_native()
