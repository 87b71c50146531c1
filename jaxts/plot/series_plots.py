"""Plots of one series: its outliers, components, trend, forecasts and checks."""

from collections.abc import Hashable
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from jaxts.plot import series_charts
from jaxts.plot.arguments import (
    is_record,
    pick,
    refuse_with_tables,
    rows_of_arrays,
    table_in,
    wrong_result,
)
from jaxts.plot.canvas import add_legend_above, one_axes, stacked_axes
from jaxts.plot.charts import Chart, Floats
from jaxts.plot.drawing import draw
from jaxts.plot.long_tables import LongTable, Rows, local_times
from jaxts.reading import is_table

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_PARTS = ("adjusted", "trend", "seasonal", "irregular")


def outliers(
    result: Any,
    series: Hashable = None,
    *,
    y: Any = None,
    times: Any = None,
    ax: "Axes | None" = None,
) -> "Axes":
    """Draw a series with its outliers by kind, and its cleaned values where they differ.

    Parameters
    ----------
    result
        The details of `tables.outliers`, or the result of any detector of `jaxts.outliers` or of
        `factor.detect_outliers`.
    series
        The series' name in tables, or its position in a batch. A lone series needs none.
    y, times
        For an array result: the values that were searched, and their dates if they have any.

    Examples
    --------
    >>> import pandas as pd
    >>> from jaxts import plot, tables
    >>> cleaned = pd.DataFrame({"unique_id": "a", "ds": [1, 2], "y": 1.0, "observed": [1.0, 9.0]})
    >>> found = pd.DataFrame({"unique_id": ["a"], "ds": [2], "kind": ["AO"]})
    >>> ax = plot.outliers(tables.OutlierDetails(found, cleaned, series=None))
    >>> [line.get_label() for line in ax.lines]
    ['observed', 'cleaned', 'additive outlier (AO)']
    """
    if is_record(result, "index", "cleaned"):
        rows, events = _detected(result, series, y, times)
        return _draw_one(series_charts.outlier_chart(rows, events), None, ax)
    if is_table(result) or table_in(result, "cleaned", "observed") is None:
        raise wrong_result(result, "tables.outliers(data, details=True), or a detector's result")
    refuse_with_tables(y=y, times=times)
    name, rows = _chosen(result.cleaned, series)
    return _draw_one(series_charts.outlier_chart(rows, _rows(result.outliers, name)), name, ax)


def components(
    result: Any, series: Hashable = None, *, y: Any = None, times: Any = None, ax: Any = None
) -> NDArray[Any]:
    """Draw a series with its adjusted version and trend, above its seasonal and its irregular.

    Parameters
    ----------
    result
        The table or the details of `tables.adjust`, or a result of `jaxts.decompose`.
    series, y, times
        As for `outliers`, but `y` may be left out.
    ax
        Three axes, or four for a series with calendar effects. They are returned as an array.

    Examples
    --------
    >>> import pandas as pd
    >>> from jaxts import plot
    >>> table = pd.DataFrame({"unique_id": "a", "ds": [1, 2], "y": [4.0, 6.0], "adjusted": 5.0})
    >>> axes = plot.components(table.assign(trend=5.0, seasonal=[-1.0, 1.0], irregular=0.0))
    >>> [ax.get_ylabel() for ax in axes]
    ['', 'seasonal', 'irregular']
    """
    name, events = None, None
    if is_record(result, *_PARTS):
        rows = rows_of_arrays(series, times, y=y, **{key: getattr(result, key) for key in _PARTS})
    elif (table := table_in(result, "components", "unique_id", "ds", "y", *_PARTS)) is not None:
        refuse_with_tables(y=y, times=times)
        name, rows = _chosen(table, series)
        events = _rows(result.outliers, name) if table is not result else None
    else:
        raise wrong_result(result, "a result of tables.adjust or of jaxts.decompose")
    main, *others = series_charts.component_charts(rows, events)
    axes = stacked_axes(ax, [2.4] + [1.0] * len(others), (8, 3.6 + 1.3 * len(others)))
    add_legend_above(axes[0], draw(main, axes[0]), name)
    for chart, own in zip(others, axes[1:], strict=True):
        draw(chart, own)
    return axes


def trend(
    result: Any,
    series: Hashable = None,
    *,
    final: Any = None,
    y: Any = None,
    times: Any = None,
    ax: "Axes | None" = None,
) -> "Axes":
    """Draw a real-time trend and the turns that it signalled, against the final trend and its own.

    Parameters
    ----------
    result
        The table or the details of `tables.trend`, or an array of real-time estimates such as
        `realtime.apply` returns. An array's signals are `dfa.real_time_turning_points`.
    final
        The trend as hindsight sees it: a value for each period, or for tables also a result of
        `tables.adjust`. Its turns are `dfa.turning_points`.
    series, y, times
        As for `outliers`, but `y` may be left out.

    Examples
    --------
    >>> from jaxts import plot
    >>> ax = plot.trend([1.0, 2, 3, 4, 3], final=[2.0, 3, 4, 3, 2])
    >>> {line.get_label(): line.get_xdata().tolist() for line in ax.lines[2:]}
    {'peak signalled': [4], 'final peak': [2]}
    """
    name = None
    if (table := table_in(result, "trend", "unique_id", "ds", "y", "turning_point")) is not None:
        refuse_with_tables(y=y, times=times)
        name, rows = _chosen(table, series)
        if final is not None:
            rows["final"] = _final_trend(final, name, rows)
    elif not is_table(result) and np.asarray(result).dtype.kind in "iuf":
        from jaxts.dfa import real_time_turning_points

        rows = rows_of_arrays(series, times, y=y, trend=result, final=final)
        rows["turning_point"] = np.asarray(real_time_turning_points(rows["trend"]))
    else:
        raise wrong_result(result, "a result of tables.trend, or an array of real-time estimates")
    if "final" in rows:
        from jaxts.dfa import turning_points

        rows["final_turning_point"] = np.asarray(turning_points(rows["final"]))
    return _draw_one(series_charts.trend_chart(rows), name, ax)


def forecast(result: Any, series: Hashable = None, *, ax: "Axes | None" = None) -> "Axes":
    """Draw a series' recent past, and its forecasts with their intervals.

    `result` is the details of `tables.forecast`, and `series` a name in them.

    Examples
    --------
    >>> from types import SimpleNamespace
    >>> import pandas as pd
    >>> from jaxts import plot
    >>> past = pd.DataFrame({"unique_id": "a", "ds": [1, 2], "y": [4.0, 6.0]})
    >>> ahead = past[["unique_id"]].assign(ds=[3, 4], mean=5.0, lower=3.0, upper=7.0)
    >>> ax = plot.forecast(SimpleNamespace(history=past, forecasts=ahead, level=0.9))
    >>> ax.get_legend_handles_labels()[1]
    ['observed', 'forecast', '90% interval']
    """
    if is_table(result) or table_in(result, "forecasts", "mean") is None:
        raise wrong_result(result, "tables.forecast(data, ..., details=True)")
    name, history = _chosen(result.history, series)
    events = _rows(result.outliers, name) if hasattr(result, "outliers") else None
    chart = series_charts.forecast_chart(
        history, _rows(result.forecasts, name), events, result.level
    )
    return _draw_one(chart, name, ax)


def monitor(result: Any, series: Hashable = None, *, ax: "Axes | None" = None) -> "Axes":
    """Draw a series' new values against the range that was expected of each.

    `result` is the table or the details of `tables.monitor`, and `series` a name in them.

    Examples
    --------
    >>> import pandas as pd
    >>> from jaxts import plot
    >>> checks = pd.DataFrame({"unique_id": "a", "ds": [1, 2], "y": [4.0, 9.0], "expected": 5.0})
    >>> ax = plot.monitor(checks.assign(lower=3.0, upper=7.0, outlier=[False, True]))
    >>> ax.lines[-1].get_label(), ax.lines[-1].get_xdata().tolist()
    ('outlier', [2])
    """
    columns = ("unique_id", "ds", "y", "expected", "lower", "upper", "outlier")
    if (table := table_in(result, "checks", *columns)) is None:
        raise wrong_result(result, "a result of tables.monitor")
    name, checks = _chosen(table, series)
    return _draw_one(series_charts.monitor_chart(checks), name, ax)


def _draw_one(chart: Chart, name: Hashable, ax: "Axes | None") -> "Axes":
    ax = one_axes(ax)
    add_legend_above(ax, draw(chart, ax), name)
    return ax


def _chosen(table: Any, series: Hashable) -> tuple[Hashable, Rows]:
    grouped = LongTable(table)
    name = grouped.choose(series)
    return name, grouped.rows(name)


def _rows(table: Any, name: Hashable) -> Rows:
    return LongTable(table).rows(name)


def _detected(found: Any, series: Hashable, y: Any, times: Any) -> tuple[Rows, Rows]:
    from jaxts.outliers.kinds import Kind, as_kind

    if y is None:
        raise ValueError("a detection does not hold the series that was searched; pass it as y")
    rows = rows_of_arrays(series, times, observed=y, y=found.cleaned)
    if hasattr(found, "is_log") and pick(found.is_log, series, 0):
        rows["y"] = np.exp(rows["y"])
    # The series of a vector search share their dates, so those have one batch axis less.
    is_shared = found.index.ndim < found.cleaned.ndim
    owner = (series[:-1] if isinstance(series, tuple) else None) if is_shared else series
    index = pick(found.index, owner)
    codes = pick(found.kind, owner) if hasattr(found, "kind") else np.full(len(index), Kind.AO)
    kinds = np.array([as_kind(code).name for code in codes[index >= 0]], object)
    return rows, {"instant": index[index >= 0], "kind": kinds}


def _final_trend(final: Any, name: Hashable, rows: Rows) -> Floats:
    """Return the final trend on the dates of `rows`."""
    if (table := table_in(final, "components", "unique_id", "ds", "trend")) is not None:
        _, own = _chosen(table, name)
        return pd.Series(own["trend"], own["instant"]).reindex(rows["instant"]).to_numpy()
    if isinstance(final, pd.Series) and isinstance(final.index, pd.DatetimeIndex | pd.PeriodIndex):
        dated = final.set_axis(local_times(final.index))
        return dated[~dated.index.duplicated()].reindex(rows["ds"]).to_numpy(np.float64)
    if np.shape(final) != rows["y"].shape:
        raise ValueError(
            f"final has the shape {np.shape(final)}; pass one value for each of the "
            f"{len(rows['y'])} periods, or a result of tables.adjust"
        )
    return np.asarray(final, np.float64)
