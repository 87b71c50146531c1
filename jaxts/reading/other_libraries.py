"""Frames of polars and of the other libraries that narwhals knows, to pandas and back."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import narwhals as nw
import pandas as pd

from jaxts.reading.assembly import collect
from jaxts.reading.dataframes import table_of_frame
from jaxts.reading.options import ReadOptions
from jaxts.reading.series import Collection


def is_table(value: Any) -> bool:
    """Tell whether `value` is a dataframe of any library."""
    return isinstance(nw.from_native(value, pass_through=True), nw.DataFrame)


def load(
    data: Any, regressors: Sequence[Hashable], options: ReadOptions
) -> tuple[Collection, Callable[[pd.DataFrame], Any]]:
    """Return the series in `data`, and a function that hands a result back to its library."""
    frame = _as_frame(data)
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


def as_pandas(table: Any) -> pd.DataFrame:
    """Convert column by column through NumPy, which every library can give."""
    frame = nw.from_native(table, eager_only=True)
    return pd.DataFrame({name: _to_pandas(frame[name]) for name in frame.columns})


def _as_frame(data: Any) -> nw.DataFrame[Any]:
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
    return frame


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
