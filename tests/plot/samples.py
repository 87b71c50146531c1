"""Details of every command, built from seeded frames so that no test compiles a job."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import polars as pl

from jaxts import tables
from jaxts.reading.frames import load
from jaxts.tables.headlines import tables_of
from jaxts.tables.summary import Summarised

COMMANDS = ("read", "outliers", "adjust", "trend", "factors", "forecast", "monitor")
ODD_NAMES = (
    "<script>",
    "</script><script>document.title='ran'</script>",
    "<img src=x onerror=\"document.title='ran'\"> & <!--",
    r"_$\frac{a$ and $b$",
    "red\x1b[31m\nline\u202e",
    "失業率 \U0010fffd",
    "=1+1",
)
MONTHS = pd.date_range("2015-01-01", periods=48, freq="MS")


@dataclass(frozen=True, repr=False)
class Forecasts(Summarised):
    forecasts: Any
    history: Any
    outliers: Any
    series: Any
    level: float


@dataclass(frozen=True, repr=False)
class Checks(Summarised):
    checks: Any
    series: Any


def data(names=("a", "b", "c"), times=MONTHS):
    """Random walks. The series at position k has k % 4 spikes of 20, at periods 10, 20 and 30."""
    cleaned = 100 + np.random.default_rng(0).normal(size=(len(names), len(times))).cumsum(1)
    period, position = np.arange(len(times)), np.arange(len(names))[:, None]
    spike = 20.0 * (np.isin(period, [10, 20, 30]) & (period <= position % 4 * 10))
    return pd.DataFrame(
        {
            "unique_id": pd.Index(names).repeat(len(times)),
            "ds": pd.Index(times)[np.tile(period, len(names))],
            "y": (cleaned + spike).ravel(),
            "cleaned": cleaned.ravel(),
            "period": np.tile(period, len(names)),
            "position": position.repeat(len(times)),
        }
    )


def collection_of(frame):
    return load(frame[["unique_id", "ds", "y"]])[0]


def details_of(command, frame):
    keys, values = frame[["unique_id", "ds"]], frame[["unique_id", "ds", "y"]]
    y, cleaned, period = frame["y"], frame["cleaned"], frame["period"]
    is_spike, tstat = y - cleaned > 10, 5.0 + frame["position"]
    kinds = period.map({10: "AO", 20: "LS", 30: "TC"})
    found = keys.assign(kind=kinds, size=y - cleaned, tstat=tstat)[is_spike]
    counts = is_spike.groupby(frame["unique_id"], sort=False).sum()
    series = pd.DataFrame({"unique_id": counts.index, "status": "OK", "processed": True})
    searched = series.assign(model="(0,1,1)", outliers=counts.to_numpy())
    is_new = period >= period.max() - 2
    around = {"lower": cleaned - 2, "upper": cleaned + 2}
    if command == "outliers":
        return tables.OutlierDetails(found, keys.assign(y=cleaned, observed=y), searched)
    if command == "adjust":
        seasonal = np.sin(period * np.pi / 6) * (1 + frame["position"])
        parts = values.assign(adjusted=y - seasonal, trend=cleaned, seasonal=seasonal)
        parts = parts.assign(irregular=y - seasonal - cleaned, mode="additive")
        summary = searched.assign(seasonal=True, mode="additive")
        return tables.AdjustmentDetails(parts, summary, found)
    if command == "trend":
        turns = (period == 2) * 1 - (period == 5 + frame["position"])
        return tables.TrendDetails(values.assign(trend=cleaned, turning_point=turns), series, {})
    if command == "factors":
        return tables.FactorDetails(
            factors=keys[["ds"]].assign(factor_1=y - 100, factor_2=0.0)[frame["position"] == 0],
            loadings=series[["unique_id"]].assign(factor_1=1.0, factor_2=0.5, r2=0.4),
            variance=pd.DataFrame({"share": [0.5, 0.2, 0.1], "kept": [True, True, False]}),
            jumps=found.assign(kind="idiosyncratic"),
            common_jumps=keys[["ds"]][:0],
            components=values.assign(cleaned=cleaned, common=cleaned - 1),
            series=series.assign(jumps=counts.to_numpy()),
            count=2,
            criterion="given",
        )
    if command == "forecast":
        ahead = keys.assign(mean=cleaned, **around)[is_new]
        return Forecasts(ahead, values[~is_new], found, searched, 0.9)
    if command == "monitor":
        is_outlier = (period == period.max()) & (frame["position"] == 1)
        checks = values.assign(expected=cleaned, **around, tstat=-tstat, outlier=is_outlier)
        flagged = (series.index == 1).astype(int)
        summary = series.assign(checked=3, outliers=flagged, largest_tstat=-5.0 - series.index)
        return Checks(checks[is_new], summary)
    return None


def in_polars(details):
    converted = {name: pl.from_pandas(table) for name, table in tables_of(details).items()}
    return replace(details, **converted)
