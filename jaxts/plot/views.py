"""What each command's picture and report show: the series in order, and a way to chart each."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from jaxts.plot import series_charts
from jaxts.plot.charts import Chart
from jaxts.plot.factor_plots import charts_of_factor_table
from jaxts.plot.long_tables import LongTable
from jaxts.reading import Collection, as_pandas, values_table
from jaxts.tables.headlines import headlines, tables_of
from jaxts.tables.wording import describe_collection


@dataclass(frozen=True)
class View:
    """A command's results, arranged for people."""

    title: str
    """The words before the name of the file."""
    series: pd.DataFrame
    """A row for each series, the most affected first."""
    order: str
    """What puts a series first, to follow the words "those with"."""
    charts: Callable[[Hashable], Sequence[Chart]]
    """The charts of a series by its name, the main one first."""
    listed: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    """Tables with ``unique_id``, by heading, whose rows are shown with their series."""
    records: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    """The same for tables with one wide row for each series, which is shown as a list."""
    shared_charts: Sequence[Chart] = ()
    shared_tables: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    """Results that belong to no one series, by heading."""
    command: str = ""
    headlines: Sequence[str] = ()
    details: Any = None


def view_of(command: str, collection: Collection, details: Any) -> View:
    """Arrange the details of a command. Those of ``read`` are None."""
    if command == "read":
        return replace(_read(collection), command=command)
    tables = {name: as_pandas(table) for name, table in tables_of(details).items()}
    view = _VIEWS[command](tables, collection, details)
    models = {}
    if "unique_id" in tables.get("models", ()):
        shown_already = view.series.columns.drop("unique_id")
        models["Model"] = tables["models"].drop(columns=shown_already, errors="ignore")
    return replace(
        view,
        records={**view.records, **models},
        command=command,
        headlines=headlines(details),
        details=details,
    )


_Tables = Mapping[str, pd.DataFrame]


def _read(collection: Collection) -> View:
    every, values = collection.series, values_table(collection)
    dates = values.groupby("unique_id", sort=False)["ds"]
    series = pd.DataFrame(
        {
            "unique_id": collection.names(),
            "missing": [len(one.values) - one.observations for one in every],
            "observations": [one.observations for one in every],
            "frequency": [str(one.frequency) for one in every],
            "first": dates.first().array,
            "last": dates.last().array,
        }
    )
    rows = LongTable(values).rows
    return View(
        "Series in",
        _ranked(series, "missing"),
        "the most missing values",
        lambda name: [series_charts.values_chart(rows(name))],
        headlines=[describe_collection(collection)],
    )


def _outliers(tables: _Tables, collection: Collection, details: Any) -> View:
    found = tables["outliers"]
    rows, events = LongTable(tables["cleaned"]).rows, LongTable(found).rows
    return View(
        "Outliers in",
        _ranked(_with_largest_tstat(tables["series"], found), "outliers", "largest_tstat"),
        "the most outliers",
        lambda name: [series_charts.outlier_chart(rows(name), events(name))],
        {"Outliers": found},
        shared_tables={"Coefficients": tables["coefficients"]} if "coefficients" in tables else {},
    )


def _fit(tables: _Tables, collection: Collection, details: Any) -> View:
    return replace(_outliers(tables, collection, details), title="Models of")


def _adjust(tables: _Tables, collection: Collection, details: Any) -> View:
    parts, found = tables["components"], tables["outliers"]
    moved = _by_series(parts, (parts["y"] - parts["adjusted"]).abs()).mean()
    percent = 100 * moved / _by_series(parts, parts["y"].abs()).mean()
    rows, events = LongTable(parts).rows, LongTable(found).rows
    return View(
        "Seasonal adjustment of",
        _ranked(_with(tables["series"], adjustment_percent=percent), "adjustment_percent"),
        "the largest adjustment for their size",
        lambda name: series_charts.component_charts(rows(name), events(name)),
        {"Outliers": found},
    )


def _trend(tables: _Tables, collection: Collection, details: Any) -> View:
    trend = tables["trend"]
    turns = trend[trend["turning_point"].isin([1, -1])]
    signals = turns[["unique_id", "ds", "trend"]].assign(
        signal=np.where(turns["turning_point"] > 0, "peak", "trough")
    )
    by_series = signals.groupby("unique_id", sort=False)
    series = _with(
        tables["series"],
        last_signal=by_series["ds"].last(),
        signal=by_series["signal"].last(),
        turns=by_series.size(),
    )
    series["turns"] = series["turns"].fillna(0).astype(int)
    rows = LongTable(trend).rows
    return View(
        "Real-time trends in",
        _ranked(series, "last_signal", also=["signal", "turns"]),
        "the latest turning points",
        lambda name: [series_charts.trend_chart(rows(name))],
        {"Turning points, latest first": signals[::-1]},
    )


def _factors(tables: _Tables, collection: Collection, details: Any) -> View:
    jumps, loadings = tables["jumps"], tables["loadings"]
    series = _with_largest_tstat(tables["series"], jumps)
    series = _with(series, r2=loadings.set_index("unique_id")["r2"])
    rows, events = LongTable(tables["components"]).rows, LongTable(jumps).rows
    left_out = _values(collection, series["unique_id"][~series["processed"]])

    def charts(name: Hashable) -> list[Chart]:
        own = rows(name)
        if len(own["ds"]):
            return [series_charts.jump_chart(own, events(name))]
        return [series_charts.values_chart(left_out.rows(name))]

    return View(
        "Factors in",
        _ranked(series, "jumps", "largest_tstat", also=["r2"]),
        "the most jumps",
        charts,
        {"Jumps": jumps},
        {"Loadings": loadings},
        charts_of_factor_table(tables["factors"]),
        {"Variance explained": tables["variance"], "Common jumps": tables["common_jumps"]},
    )


def _forecast(tables: _Tables, collection: Collection, details: Any) -> View:
    forecasts, found = tables["forecasts"], tables["outliers"]
    width = _by_series(forecasts, forecasts["upper"] - forecasts["lower"]).mean()
    series = _with(
        tables["series"],
        interval_percent=100 * width / _by_series(forecasts, forecasts["mean"].abs()).mean(),
        next_forecast=_by_series(forecasts, forecasts["mean"]).first(),
    )
    past, ahead, events = (LongTable(one).rows for one in (tables["history"], forecasts, found))
    return View(
        "Forecasts for",
        _ranked(series, "interval_percent", also=["next_forecast"]),
        "the widest intervals for their size",
        lambda name: [
            series_charts.forecast_chart(past(name), ahead(name), events(name), details.level)
        ],
        {"Forecasts": forecasts, "Outliers": found},
    )


def _monitor(tables: _Tables, collection: Collection, details: Any) -> View:
    series = tables["series"].assign(largest_tstat=tables["series"]["largest_tstat"].abs())
    checks, history = LongTable(tables["checks"]), LongTable(values_table(collection))
    return View(
        "New values in",
        _ranked(series, "outliers", "largest_tstat"),
        "the most outliers",
        lambda name: [series_charts.monitor_chart(checks.rows(name), history.rows(name))],
        {"Checks, latest first": tables["checks"][::-1]},
    )


_VIEWS = {
    "outliers": _outliers,
    "fit": _fit,
    "adjust": _adjust,
    "trend": _trend,
    "factors": _factors,
    "forecast": _forecast,
    "monitor": _monitor,
}


def _values(collection: Collection, names: pd.Series) -> LongTable:
    wanted = set(names)
    chosen = [one for one in collection.series if one.name in wanted] or collection.series[:1]
    return LongTable(values_table(replace(collection, series=chosen)))


def _by_series(table: pd.DataFrame, values: pd.Series) -> Any:
    return values.groupby(table["unique_id"], sort=False)


def _with(series: pd.DataFrame, **by_name: pd.Series) -> pd.DataFrame:
    names = series["unique_id"]
    return series.assign(**{key: values.reindex(names).array for key, values in by_name.items()})


def _with_largest_tstat(series: pd.DataFrame, events: pd.DataFrame) -> pd.DataFrame:
    sizes = events["tstat"].astype(np.float64).abs()
    return _with(series, largest_tstat=_by_series(events, sizes).max())


def _ranked(series: pd.DataFrame, *keys: str, also: Sequence[str] = ()) -> pd.DataFrame:
    """Sort by `keys`, largest first and failures last, and put those columns and `also` first."""
    by = ["processed", *keys] if "processed" in series else list(keys)
    first = ["unique_id", *keys, *also]
    ranked = series.sort_values(by, ascending=False, kind="stable", ignore_index=True)
    return ranked[[*first, *series.columns.drop(first)]]
