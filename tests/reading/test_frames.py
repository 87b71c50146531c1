"""Dataframes go in and come back in the caller's library, with keys that join to the data."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from pandas.testing import assert_frame_equal

from jaxts.reading import values_table
from jaxts.reading.frames import load
from jaxts.tables import TableError

MONTHS = pd.date_range("2020-01-01", periods=5, freq="MS", unit="us")
WIDE = pd.DataFrame({"a": [1, 2, 3, 4, 5], "b": [6, np.nan, 8, 9, 7]}, MONTHS)
LONG = WIDE.rename_axis("ds").reset_index().melt("ds", var_name="unique_id", value_name="y")
LONG = LONG[["unique_id", "ds", "y"]]


def round_trip(data):
    collection, to_caller = load(data)
    return to_caller(values_table(collection))


def polars_long():
    columns = {name: column.to_numpy() for name, column in LONG.items()}
    return pl.DataFrame(columns, nan_to_null=True)


PANDAS_FORMS = {
    "long": LONG,
    "shuffled": LONG.sample(frac=1, random_state=0),
    "absent row": LONG.dropna(),
    "text dates": LONG.astype({"ds": str}),
    "date objects": LONG.assign(ds=LONG["ds"].dt.date),
    "nullable": LONG.astype({"y": "Int64", "unique_id": "string"}),
    "categorical": LONG.astype({"unique_id": pd.CategoricalDtype(["b", "unused", "a"])}),
    "extra column": LONG.assign(price=1.0),
    "names in the index": LONG.set_index("unique_id"),
    "dates in the index": LONG.set_index("ds"),
    "dates in both": LONG.set_index("ds", drop=False),
    "both in the index": LONG.set_index(["unique_id", "ds"]),
    "stacked Series": LONG.set_index(["unique_id", "ds"])["y"].rename_axis([None, None]),
    "wide": WIDE,
    "wide with periods": WIDE.to_period("M"),
    "wide with month ends": WIDE.set_axis(MONTHS + pd.offsets.MonthEnd()),
    "wide with a date column": WIDE.reset_index(names="when"),
}


@pytest.mark.parametrize("form", PANDAS_FORMS)
def test_pandas_forms(form):
    data = PANDAS_FORMS[form]
    before = data.copy()
    assert_frame_equal(round_trip(data), LONG)
    assert data.equals(before)


@pytest.mark.parametrize(("name", "expected"), [(None, "y"), ("month", "month"), (7, 7)])
def test_a_series_keeps_its_name_and_index(name, expected):
    table = round_trip(pd.Series([3, 1, 2], [1990, 1991, 1993], name=name))
    assert table["unique_id"].tolist() == [expected] * 4
    assert table["ds"].tolist() == [1990, 1991, 1992, 1993]


@pytest.mark.parametrize("freq", ["h", "D"])
def test_time_zones_survive(freq):
    times = pd.date_range("2020-10-24", periods=60, freq=freq, tz="Europe/Paris", unit="us")
    assert round_trip(pd.Series(1.0, times))["ds"].tolist() == times.tolist()
    ds = pl.Series(times.tz_convert(None).to_numpy()).dt.replace_time_zone("UTC")
    frame = pl.DataFrame({"ds": ds.dt.convert_time_zone("Europe/Paris"), "x": 1.0})
    assert round_trip(frame)["ds"].equals(frame["ds"], check_dtypes=True)


@pytest.mark.parametrize(
    "change",
    [
        pl.col("ds"),
        pl.col("ds").cast(pl.Date),
        pl.col("ds").cast(pl.Datetime("ns")),
        pl.col("ds").dt.month().cast(pl.Int32),
        pl.col("unique_id").cast(pl.Categorical),
        pl.col("unique_id").cast(pl.Enum(["a", "b"])),
        pl.col("unique_id").replace_strict({"a": 1, "b": 2}, return_dtype=pl.UInt8),
    ],
    ids=str,
)
def test_polars_keys_keep_their_types(change):
    frame = polars_long().with_columns(change)
    result = round_trip(frame)
    assert result.schema == frame.schema
    assert result.equals(frame)


def test_other_polars_forms():
    long = polars_long()
    assert round_trip(long.lazy()).equals(long)
    assert round_trip(long.pivot("unique_id", index="ds")).equals(long)
    assert round_trip(long.with_columns(pl.col("y").cast(pl.Decimal(9, 2)))).equals(long)
    assert round_trip(pl.Series([4, None, 6])).rows() == [("y", 0, 4), ("y", 1, None), ("y", 2, 6)]


@pytest.mark.parametrize(
    ("data", "error", "message"),
    [
        (np.ones(9), TypeError, "array layer"),
        (LONG.iloc[:0], TableError, "empty"),
        (pl.DataFrame(), TableError, "empty"),
        (pd.concat([LONG, LONG.tail(1)]), TableError, "series 'b': the date 2020-05-01 is repeat"),
        (LONG.assign(ds=LONG["ds"].shift()), TableError, "the date is missing"),
        (pd.Series([1.0, 2.0], ["p", "q"]), TableError, "'p' is not a date"),
    ],
)
def test_bad_frames_are_refused(data, error, message):
    with pytest.raises(error, match=message):
        load(data)
