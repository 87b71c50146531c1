"""Size and power curves of simulation studies."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from jaxts.plot.arguments import wrong_result
from jaxts.plot.canvas import SMALL_TEXT, add_legend, line_options, marker_options, one_axes
from jaxts.plot.lettering import write
from jaxts.plot.styles import GREY, curve_styles
from jaxts.reading import as_pandas, is_table

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_STANDARD_ERRORS = 1.96
_MOST_MARKERS = 25
_MEASURES = {"value", "mean", "stderr", "variance", "minimum", "maximum", "count", "failed"}
_WANTED = "estimates from montecarlo.rejection_rate, alone or in a dict or a Sweep"
_GUIDE: dict[str, Any] = {"color": GREY, "linewidth": 1, "linestyle": (0, (2, 2)), "zorder": 1}


def power(
    rates: Any,
    x: str | Sequence[float] | None = None,
    *,
    alpha: float | None = None,
    ax: "Axes | None" = None,
) -> "Axes":
    """Draw rejection rates against a setting of the study, with 95% Monte Carlo intervals.

    Parameters
    ----------
    rates
        A `montecarlo.Sweep` of estimates or moments, or its `montecarlo.to_frame`. Each quantity
        and each combination of the other settings gets a curve.
    x
        The name of the setting on the horizontal axis, if several vary. For estimates that are
        vectors, the setting's value for each of their entries.
    alpha
        The tests' nominal level, drawn as a line.

    Examples
    --------
    >>> import pandas as pd
    >>> from jaxts import plot
    >>> rates = pd.DataFrame({"shift": [0, 2, 4], "value": [0.05, 0.4, 0.9], "stderr": 0.01})
    >>> plot.power(rates, alpha=0.05).get_xlabel()
    'shift'
    """
    table = _table(rates)
    if x is not None and not isinstance(x, str):
        table, x = _spread(table, x, "x"), ""
    varying = [name for name in _labels(table) if name != "quantity"]
    if x is None and len(varying) == 1:
        x = varying[0]
    if x not in table or x in _MEASURES:
        choices = ", ".join(map(repr, varying)) or "none"
        raise ValueError(
            f"x is {x!r}; pass the name of a setting that varies ({choices}), or a value for each "
            "entry of the estimates"
        )
    ax = one_axes(ax, (7, 4))
    entries = _draw_curves(table, str(x), ax)
    if alpha is not None:
        entries[f"nominal level {alpha:g}"] = ax.axhline(alpha, **_GUIDE)
    ax.set_ylim(0, min(1.02, ax.get_ylim()[1]))
    _finish(ax, entries, str(x))
    return ax


def size(rates: Any, alpha: Sequence[float], *, ax: "Axes | None" = None) -> "Axes":
    """Draw rejection rates under the null against the nominal level. An exact test is diagonal.

    Parameters
    ----------
    rates
        ``montecarlo.rejection_rate(pvalues, alpha)``, or a dict or a `montecarlo.Sweep` of such
        estimates, which each get a curve with 95% Monte Carlo intervals.
    alpha
        The nominal levels.

    Examples
    --------
    >>> import numpy as np
    >>> from jaxts import montecarlo, plot
    >>> rates = montecarlo.Estimate(*np.array([[0.02, 0.07], [0.004, 0.008], [999, 999], [0, 0]]))
    >>> plot.size(rates, [0.01, 0.05]).lines[0].get_xydata().tolist()
    [[0.01, 0.02], [0.05, 0.07]]
    """
    table = _spread(_table(rates), alpha, "alpha")
    ax = one_axes(ax, (6, 4))
    entries = _draw_curves(table, "", ax)
    entries["exact size"] = ax.axline((0, 0), slope=1, **_GUIDE)
    ax.set_xlim(left=0)
    ax.set_ylim(0, max(ax.get_ylim()[1], ax.get_xlim()[1]))
    _finish(ax, entries, "nominal level")
    return ax


def _table(rates: Any) -> pd.DataFrame:
    from jaxts.montecarlo import to_frame

    try:
        table = as_pandas(rates) if is_table(rates) else to_frame(rates)
    except (TypeError, ValueError):
        raise wrong_result(rates, _WANTED) from None
    if "value" not in table:
        table = table.rename(columns={"mean": "value"})
    if not {"value", "stderr"} <= set(table):
        raise wrong_result(rates, f"{_WANTED}; Sweep.map turns raw results into them")
    if "quantity" in table:
        # Moments also summarise the statuses, which are no rejections.
        table = table[~table["quantity"].str.contains(r"(?:^|\.)status(?:\[[\d,]+\])?$")]
    return table


def _spread(table: pd.DataFrame, values: Any, argument: str) -> pd.DataFrame:
    """Give entry k of each vector the k-th of `values`, in a column without a name."""
    quantity = table.get("quantity", pd.Series("", table.index))
    table = table.assign(quantity=quantity.str.replace(r"\[\d+\]$", "", regex=True))
    points = np.atleast_1d(values)
    groups = table[["quantity", *_labels(table)]].astype(str).T.drop_duplicates().T
    by_curve = groups.groupby(list(groups), sort=False)
    if (by_curve.size() != len(points)).any():
        raise ValueError(
            f"{argument} has {len(points)} values and an estimate has {by_curve.size().max()}; "
            "pass one for each entry"
        )
    return table.assign(**{"": points[by_curve.cumcount()]})


def _labels(table: pd.DataFrame) -> list[str]:
    """The columns that tell rows apart. Settings may be of any type, so their text is compared."""
    return [
        name
        for name, column in table.items()
        if name not in _MEASURES and column.astype(str).nunique() > 1
    ]


def _curves(table: pd.DataFrame, x: str) -> Iterator[tuple[str, pd.DataFrame]]:
    names = [name for name in _labels(table) if name != x]
    if not names:
        yield "rejection rate", table
        return
    for keys, rows in table.groupby([table[name].astype(str) for name in names], sort=False):
        pairs = zip(names, keys, strict=True)
        yield ", ".join(key if name == "quantity" else f"{name} {key}" for name, key in pairs), rows


def _draw_curves(table: pd.DataFrame, x: str, ax: "Axes") -> dict[str, Any]:
    if table[x].dtype.kind not in "iuf":
        codes, settings = pd.factorize(table[x].astype(str))
        table = table.assign(**{x: codes})
        ax.set_xticks(range(len(settings)))
        ticks = ax.get_xticklabels()
        for tick, setting in zip(ticks, settings, strict=True):
            write(tick, setting, 24)
        ax.set_xticklabels([tick.get_text() for tick in ticks])
    entries, curves = {}, list(_curves(table, x))
    for (label, unsorted), style in zip(curves, curve_styles(len(curves)), strict=True):
        rows = unsorted.sort_values(x)
        at, rate, error = (rows[name].to_numpy(np.float64) for name in (x, "value", "stderr"))
        look = line_options(style) | marker_options(style, 5)
        every = -(-len(at) // _MOST_MARKERS)
        (entries[label],) = ax.plot(at, rate, label=label, markevery=every, **look)
        reach = _STANDARD_ERRORS * error
        ax.fill_between(at, rate - reach, rate + reach, color=style.color, alpha=0.15, linewidth=0)
    return entries


def _finish(ax: "Axes", entries: dict[str, Any], x: str) -> None:
    write(ax.set_xlabel("", fontsize=SMALL_TEXT), x)
    ax.set_ylabel("rejection rate", fontsize=SMALL_TEXT)
    add_legend(ax, entries, loc="upper left", bbox_to_anchor=(1, 1), handlelength=3)
