"""Drawing a `Chart` with matplotlib."""

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from jaxts.plot.canvas import SMALL_TEXT, line_options, marker_options
from jaxts.plot.charts import Band, Chart, Floats
from jaxts.plot.styles import GREY, STYLES

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_BAND_OPACITY = 0.35
_CROWD_OF_MARKS = 40
_FIRST_DATE, _LAST_DATE = np.datetime64("0001-01-01", "us"), np.datetime64("9999-12-31", "us")


def draw(chart: Chart, ax: "Axes") -> dict[str, Any]:
    """Draw a chart, and return its artists by label for a legend."""
    entries: dict[str, Any] = {}
    if chart.baseline is not None:
        ax.axhline(chart.baseline, color=GREY, linewidth=0.7)
    for line in chart.lines:
        if np.isfinite(line.values).any():
            # A value between two gaps has no line to lie on.
            alone = _alone(line.values)
            dots = {"marker": ".", "markevery": alone.tolist()} if len(alone) else {}
            options = line_options(STYLES[line.style]) | dots
            (entries[line.label],) = ax.plot(chart.times, line.values, label=line.label, **options)
    if chart.band is not None and np.isfinite(chart.band.lower).any():
        entries[chart.band.label] = _draw_band(chart.times, chart.band, ax)
    size = 4.5 if sum(len(marks.slots) for marks in chart.marks) > _CROWD_OF_MARKS else 6.5
    for marks in chart.marks:
        (entries[marks.label],) = ax.plot(
            chart.times[marks.slots],
            marks.values,
            label=marks.label,
            linestyle="none",
            zorder=3,
            **marker_options(STYLES[marks.style], size),
        )
    if not entries:
        ax.text(0.5, 0.5, "no values", color=GREY, ha="center", transform=ax.transAxes)
    if chart.quantity:
        ax.set_ylabel(chart.quantity, fontsize=SMALL_TEXT)
    if ax.get_yscale() == "linear":
        ax.ticklabel_format(axis="y", scilimits=(-4, 8), useOffset=False)
    ax.margins(y=0.08)
    set_time_axis(ax, chart.times)
    return entries


def set_time_axis(ax: "Axes", times: NDArray[Any]) -> None:
    """Span `times` with a small margin, and label them briefly."""
    from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
    from matplotlib.ticker import MaxNLocator

    if not len(times):
        return
    first, last = times.min(), times.max()
    if times.dtype.kind != "M":
        margin = (last - first) / 60 or 1
        ax.set_xlim(first - margin, last + margin)
        ax.xaxis.set_major_locator(MaxNLocator("auto", integer=times.dtype.kind != "f"))
        return
    margin = (last - first) // 60 if last > first else np.timedelta64(2, "D")
    limits: Any = max(first - margin, _FIRST_DATE), min(last + margin, _LAST_DATE)
    ax.set_xlim(limits)
    locator = AutoDateLocator(minticks=3, maxticks=9)
    ax.xaxis.set_major_locator(locator)
    ax.xaxis.set_major_formatter(ConciseDateFormatter(locator))


def _draw_band(times: NDArray[Any], band: Band, ax: "Axes") -> Any:
    look: dict[str, Any] = {"color": STYLES["interval"].color, "alpha": _BAND_OPACITY}
    if len(alone := _alone(band.lower)):
        ax.vlines(times[alone], band.lower[alone], band.upper[alone], linewidth=7, **look)
    return ax.fill_between(times, band.lower, band.upper, linewidth=0, label=band.label, **look)


def _alone(values: Floats) -> NDArray[np.intp]:
    seen = np.r_[False, np.isfinite(values), False]
    return np.flatnonzero(seen[1:-1] & ~seen[:-2] & ~seen[2:])
