"""Plots of what a filter does to each frequency."""

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

import jaxts  # Its packages load on first use, so that a report does not import JAX.
from jaxts.plot.arguments import pick, wrong_result
from jaxts.plot.canvas import SMALL_TEXT, add_legend_above, line_options, one_axes
from jaxts.plot.charts import Floats
from jaxts.plot.styles import GREY, INK, Style, curve_styles

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_FREQUENCIES = np.linspace(0, np.pi, 601)
_TICKS = ("0", "π/6", "π/3", "π/2", "2π/3", "5π/6", "π")
_TARGET = Style(INK, 1.0, (6, 2.5))
# The delay of a cycle that is all but removed does not matter, and swings wildly.
_LEAST_AMPLITUDE = 0.05


def amplitude(
    filter: Any,
    target: Any = None,
    periodogram: Any = None,
    *,
    series: Any = None,
    ax: "Axes | None" = None,
) -> "Axes":
    """Draw the factor by which a filter scales each frequency, against its target and the data.

    Parameters
    ----------
    filter
        A filter, a result that holds one such as `dfa.Fit` or `realtime.Design`, or a dict of
        these by label.
    target
        The signal that the filter aims at.
    periodogram
        A `dfa.Spectrum`, or the series, whose `dfa.periodogram` is then taken with the filter's
        differencing. It is scaled to a peak of one, without the mean at frequency zero.
    series
        The position in a batch. The inputs of a multivariate filter each get a curve.

    Examples
    --------
    >>> from jaxts import filters, plot
    >>> ax = plot.amplitude(filters.finite([0.5, 0.5]))
    >>> ax.lines[0].get_ydata()[[0, 400, 600]].round(3).tolist()
    [1.0, 0.5, 0.0]
    """
    named = _named(filter)
    curves = _curves(jaxts.filters.amplitude, named, series)
    aim = None if target is None else pick(jaxts.filters.amplitude(target, _FREQUENCIES), series)
    ax = one_axes(ax, (8, 3.6))
    entries = _draw_curves(curves, aim, ax)
    if periodogram is not None:
        differencing = getattr(next(iter(named.values())), "differencing", ())
        entries |= _draw_periodogram(periodogram, differencing, series, ax)
    ax.set_ylim(bottom=0)
    ax.set_ylabel("amplitude", fontsize=SMALL_TEXT)
    add_legend_above(ax, entries)
    return ax


def time_shift(
    filter: Any, target: Any = None, *, series: Any = None, ax: "Axes | None" = None
) -> "Axes":
    """Draw the number of periods by which a filter delays each frequency, against its target.

    The arguments are those of `amplitude`. A curve stops where its amplitude is below 0.05.

    Examples
    --------
    >>> from jaxts import filters, plot
    >>> ax = plot.time_shift(filters.finite([0.5, 0.5]))
    >>> ax.lines[0].get_ydata()[[0, 400, 600]].round(3).tolist()
    [0.5, 0.5, nan]
    """
    curves = _curves(_shift_of_what_passes, _named(filter), series)
    aim = None if target is None else pick(_shift_of_what_passes(target, _FREQUENCIES), series)
    ax = one_axes(ax, (8, 3.6))
    entries = _draw_curves(curves, aim, ax)
    ax.axhline(0, color=GREY, linewidth=0.7, zorder=1)
    ax.set_ylabel("time shift (periods)", fontsize=SMALL_TEXT)
    add_legend_above(ax, entries)
    return ax


def _shift_of_what_passes(filter: Any, frequencies: Floats) -> Floats:
    passes = np.asarray(jaxts.filters.amplitude(filter, frequencies)) >= _LEAST_AMPLITUDE
    return np.where(passes, jaxts.filters.time_shift(filter, frequencies), np.nan)


def _named(given: Any) -> dict[str, Any]:
    named = {}
    for label, result in (given if isinstance(given, Mapping) else {"filter": given}).items():
        fit = getattr(result, "fit", result)
        own = fit if hasattr(fit, "columns") else getattr(fit, "filter", fit)
        if not callable(own):
            raise wrong_result(result, "a filter, or a result of dfa.fit or realtime.design")
        named[str(label)] = own
    if not named:
        raise ValueError("the dict of filters is empty; pass at least one")
    return named


def _curves(
    measure: Callable[[Any, Floats], Any], named: Mapping[str, Any], series: Any
) -> dict[str, Floats]:
    curves: dict[str, Floats] = {}
    for label, filter in named.items():
        values = measure(filter, _FREQUENCIES)
        if isinstance(filter, jaxts.filters.Multivariate):
            inputs = enumerate(pick(values, series, 2), 1)
            curves |= {f"{label}, input {number}": row for number, row in inputs}
        else:
            curves[label] = pick(values, series)
    return curves


def _draw_curves(curves: Mapping[str, Floats], aim: Floats | None, ax: "Axes") -> dict[str, Any]:
    entries = {}
    for (label, values), style in zip(curves.items(), curve_styles(len(curves)), strict=True):
        (entries[label],) = ax.plot(_FREQUENCIES, values, label=label, **line_options(style))
    if aim is not None:
        (entries["target"],) = ax.plot(_FREQUENCIES, aim, label="target", **line_options(_TARGET))
    ax.set_xlim(0, np.pi)
    ax.set_xticks(np.linspace(0, np.pi, len(_TICKS)), _TICKS)
    ax.set_xlabel("frequency (radians)", fontsize=SMALL_TEXT)
    return entries


def _draw_periodogram(given: Any, differencing: Any, series: Any, ax: "Axes") -> dict[str, Any]:
    if not isinstance(given, jaxts.dfa.Spectrum):
        given = jaxts.dfa.periodogram(pick(given, series), differencing)
    frequencies, weights = pick(given.frequencies, series), pick(given.weights, series)
    if not np.isfinite(weights).all():
        raise ValueError("the series has no periodogram; pass a longer one, without gaps")
    is_shown = (frequencies > 0) & (weights > 0)
    heights = weights[is_shown] / weights[is_shown].max(initial=0)
    label = "periodogram (differenced)" if given.differencing else "periodogram"
    stems = ax.vlines(frequencies[is_shown], 0, heights, GREY, label=label, zorder=1)
    return {label: stems}
