"""Plots of a factor model: the scree, the factors, and where the series jumped."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from jaxts.plot.arguments import (
    is_record,
    pick,
    refuse_with_tables,
    table_in,
    times_for,
    wrong_result,
)
from jaxts.plot.canvas import SMALL_TEXT, add_legend_above, marker_options, one_axes, stacked_axes
from jaxts.plot.charts import Chart
from jaxts.plot.drawing import draw, set_time_axis
from jaxts.plot.lettering import write
from jaxts.plot.long_tables import local_times
from jaxts.plot.series_charts import event_look, factor_charts
from jaxts.plot.styles import BLUE, GREY, STYLES
from jaxts.reading import as_pandas, is_table

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_NAMES = 30


def scree(
    result: Any, count: int | None = None, *, panel: Any = None, ax: "Axes | None" = None
) -> "Axes":
    """Draw each factor's share of the variance.

    Parameters
    ----------
    result
        The details of `tables.factors`, or the result of `factor.criteria` or `factor.fit`.
    count
        How many factors to show as kept. The default is the details' own count, or else all.
    panel
        The position in a batch of panels.

    Examples
    --------
    >>> import pandas as pd
    >>> from jaxts import plot
    >>> ax = plot.scree(pd.DataFrame({"share": [0.5, 0.2, 0.02]}), count=2)
    >>> [[float(bar.get_height()) for bar in bars] for bars in ax.containers]
    [[0.5, 0.2], [0.02]]
    """
    if (table := table_in(result, "variance", "share")) is not None:
        variance = as_pandas(table)
        shares = variance["share"].to_numpy()
        if count is None and "kept" in variance:
            count = int(variance["kept"].sum())
    elif is_record(result, "share"):
        shares = np.diff(pick(result.share, panel, argument="panel"))
    elif is_record(result, "explained"):
        shares = pick(result.explained, panel, argument="panel")
    else:
        raise wrong_result(result, "the details of tables.factors, or factor.criteria's result")
    ax = one_axes(ax, (6, 3.6))
    from matplotlib.ticker import MaxNLocator, PercentFormatter

    numbers = np.arange(1, len(shares) + 1)
    is_kept = numbers <= (len(shares) if count is None else count)
    entries = {
        label: ax.bar(numbers[is_so], shares[is_so], label=label, color=fill, edgecolor=edge)
        for label, is_so, fill, edge in (
            ("kept", is_kept, BLUE, BLUE),
            ("left out", ~is_kept, "white", GREY),
        )
        if is_so.any()
    }
    ax.set_xlim(0.4, len(shares) + 0.6)
    ax.xaxis.set_major_locator(MaxNLocator(13, integer=True, min_n_ticks=1))
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    ax.set_xlabel("factor", fontsize=SMALL_TEXT)
    ax.set_ylabel("share of the variance", fontsize=SMALL_TEXT)
    add_legend_above(ax, entries if count is not None else {})
    return ax


def factors(
    result: Any, count: int | None = None, *, times: Any = None, panel: Any = None, ax: Any = None
) -> NDArray[Any]:
    """Draw the factors over time, one below the other.

    Parameters
    ----------
    result
        The table or the details of `tables.factors`, or the result of `factor.fit`, or that of
        `factor.intervals`, whose bounds are shaded.
    count
        How many factors to draw, strongest first. The default is all.
    times, panel
        For an array result: the dates, and the position in a batch of panels.
    ax
        One axes for each factor. They are returned as an array.

    Examples
    --------
    >>> import pandas as pd
    >>> from jaxts import plot
    >>> table = pd.DataFrame({"ds": [1, 2], "factor_1": [1.0, -1.0], "factor_2": [1.0, 1.0]})
    >>> [ax.get_ylabel() for ax in plot.factors(table)]
    ['factor 1', 'factor 2']
    """
    fit = getattr(result, "fit", result)
    if (table := table_in(result, "factors", "ds")) is not None:
        refuse_with_tables(times=times)
        charts = charts_of_factor_table(table)
    elif is_record(fit, "factors"):
        values, interval = pick(fit.factors, panel, 2, "panel"), getattr(result, "factors", None)
        if is_record(interval, "lower", "upper"):
            bounds = {end: pick(getattr(interval, end), panel, 2) for end in ("lower", "upper")}
            interval = replace(result.factors, **bounds)
        else:
            interval = None
        charts = factor_charts(times_for(times, values.shape[-1]), values, interval)
    else:
        raise wrong_result(result, "a result of tables.factors, factor.fit or factor.intervals")
    if not (charts := charts[:count]):
        raise ValueError("there is no factor to draw; fit and draw a count of 1 or more")
    axes = stacked_axes(ax, [1.0] * len(charts), (8, 1 + 1.3 * len(charts)))
    for chart, own in zip(charts, axes, strict=True):
        draw(chart, own)
    return axes


def jump_map(
    result: Any,
    *,
    names: Sequence[Any] | None = None,
    times: Any = None,
    panel: Any = None,
    ax: "Axes | None" = None,
) -> "Axes":
    """Mark each jump by its date and series. A jump of many series shows as a column.

    Parameters
    ----------
    result
        The details of `tables.factors` or `tables.outliers`, or `factor.correct_jumps`' result.
    names, times, panel
        For an array result: the series' names, the dates, and the position in a batch of panels.

    Examples
    --------
    >>> import numpy as np
    >>> from jaxts import factor, plot
    >>> jumps = np.array([[0.0, 0, 0], [0, 0, 9]])
    >>> found = factor.Correction(jumps, jumps, jumps, np.zeros(3, bool), np.zeros(2, int))
    >>> plot.jump_map(found, names=["a", "b"]).lines[0].get_xydata().tolist()
    [[2.0, 1.0]]
    """
    if is_record(result, "jumps", "common"):
        jumps = np.nan_to_num(pick(result.jumps, panel, 2, "panel"))
        calendar, (rows, slots) = times_for(times, jumps.shape[1]), np.nonzero(jumps)
        labels = list(range(len(jumps)) if names is None else names)
        if len(labels) != len(jumps):
            raise ValueError(
                f"there are {len(labels)} names for {len(jumps)} series; pass one each"
            )
        dates = calendar[slots]
        kinds = np.where(pick(result.common, panel)[slots], "common", "idiosyncratic")
    else:
        events, periods = _event_tables(result)
        refuse_with_tables(names=names, times=times)
        labels = pd.unique(periods["unique_id"]).tolist()
        rows = pd.Index(labels, tupleize_cols=False).get_indexer(events["unique_id"])
        calendar, dates = local_times(periods["ds"]), local_times(events["ds"])
        kinds = events["kind"].to_numpy()

    ax = one_axes(ax, (8, 5))
    entries, size = {}, 6 if len(labels) <= _MOST_NAMES else 3
    for kind in sorted(set(kinds)):
        label, style = event_look(kind)
        look = marker_options(STYLES[style], size)
        look.update(markeredgewidth=0, linestyle="none")
        is_so = kinds == kind
        (entries[label],) = ax.plot(dates[is_so], rows[is_so], label=label, **look)
    set_time_axis(ax, calendar)
    _name_rows(ax, labels)
    add_legend_above(ax, entries)
    return ax


def charts_of_factor_table(table: Any) -> list[Chart]:
    """Return a chart for each factor in a table of ``ds, factor_1, ...``."""
    frame = as_pandas(table)
    values = frame.filter(regex=r"^factor_\d+$").to_numpy(np.float64).T
    return factor_charts(local_times(frame["ds"]), values)


def _event_tables(result: Any) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the table of events, and one with every period of every series."""
    for names in (("jumps", "components"), ("outliers", "cleaned"), ("outliers", "components")):
        events, periods = (getattr(result, name, None) for name in names)
        if is_table(events) and is_table(periods):
            return as_pandas(events), as_pandas(periods)
    raise wrong_result(result, "the details of tables.factors, or factor.correct_jumps' result")


def _name_rows(ax: "Axes", names: Sequence[Any]) -> None:
    rows = range(0, len(names), -(-len(names) // _MOST_NAMES))
    ax.set_yticks(rows)
    ax.tick_params(axis="y", labelsize=SMALL_TEXT - 1)
    ticks = ax.get_yticklabels()
    for tick, row in zip(ticks, rows, strict=True):
        write(tick, names[row], 26)
    ax.set_yticklabels([tick.get_text() for tick in ticks])
    margin = max(0.6, len(names) / 80)
    ax.set_ylim(len(names) - 1 + margin, -margin)
