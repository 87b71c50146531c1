"""Dataframes in and out. Inside, tables are pandas; results go back in the caller's library."""

import os
from collections.abc import Callable, Hashable, Sequence
from functools import partial
from typing import Any

import narwhals as nw
import pandas as pd

from jaxts.tables.assembly import assemble
from jaxts.tables.errors import TableError
from jaxts.tables.layout import Layout, find_layout
from jaxts.tables.reading import read_collection
from jaxts.tables.series import Collection

ToCaller = Callable[[pd.DataFrame], Any]


def load(data: Any, regressors: Sequence[Hashable] = ()) -> tuple[Collection, ToCaller]:
    """Return the series in `data`, and a function that hands a result to the caller's library."""
    if isinstance(data, Collection):
        return data, _unchanged
    if isinstance(data, str | os.PathLike):
        return read_collection(data, regressors), _unchanged
    if isinstance(data, pd.Series | pd.DataFrame):
        return _from_pandas(data, regressors), _unchanged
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
    return _from_other_library(frame, regressors)


def _unchanged(table: pd.DataFrame) -> pd.DataFrame:
    return table


def _check_not_empty(table: Any) -> None:
    if 0 in table.shape:
        raise TableError("the table is empty")


def _from_pandas(data: pd.Series | pd.DataFrame, regressors: Sequence[Hashable]) -> Collection:
    _check_not_empty(data)
    is_series = isinstance(data, pd.Series)
    frame = data.to_frame("y" if data.name is None else data.name) if is_series else data
    # The index becomes columns, but for a level that only repeats one.
    levels = [
        pd.Series(frame.index.get_level_values(level), name="" if name is None else name)
        for level, name in enumerate(frame.index.names)
        if is_series or name is None or name not in frame.columns
    ]
    columns = frame.reset_index(drop=True).set_axis(frame.columns.to_flat_index(), axis="columns")
    table = pd.concat([*levels, columns], axis="columns")
    if is_series and len(levels) == 1 and not regressors:
        return assemble(table, Layout(id=None, time=0, values=(1,)))
    return assemble(table, find_layout(table, len(levels) == 1, regressors))


def _from_other_library(
    frame: nw.DataFrame[Any], regressors: Sequence[Hashable]
) -> tuple[Collection, ToCaller]:
    _check_not_empty(frame)
    # Column by column through NumPy, since converting a whole frame would need pyarrow.
    table = pd.DataFrame({name: _to_pandas(frame[name]) for name in frame.columns})
    layout = find_layout(table, False, regressors)
    dtypes = list(frame.schema.values())
    roles = {"unique_id": layout.id, "ds": layout.time}
    keys = {name: dtypes[position] for name, position in roles.items() if position is not None}
    return assemble(table, layout), partial(_to_other_library, frame.implementation, keys)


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
