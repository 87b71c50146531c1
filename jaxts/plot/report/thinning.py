"""Cutting a long chart down to the points that decide how it looks."""

from dataclasses import replace

import numpy as np

from jaxts.plot.charts import Chart, Floats, Slots


def thinned(chart: Chart, most_points: int) -> Chart:
    """Keep about `most_points` times: the ends, the marks, and each line's local highs and lows."""
    length, band = len(chart.times), chart.band
    if length <= most_points:
        return chart
    curves = [line.values for line in chart.lines] + ([band.lower, band.upper] if band else [])
    width = -(-2 * len(curves) * length // most_points)
    parts = [_extremes(values, width) for values in curves] + [one.slots for one in chart.marks]
    kept = np.unique(np.concatenate([np.array([0, length - 1]), *parts]))
    return replace(
        chart,
        times=chart.times[kept],
        lines=[replace(line, values=line.values[kept]) for line in chart.lines],
        marks=[replace(one, slots=np.searchsorted(kept, one.slots)) for one in chart.marks],
        band=band and replace(band, lower=band.lower[kept], upper=band.upper[kept]),
    )


def _extremes(values: Floats, width: int) -> Slots:
    """The lowest and highest of each stretch. An empty stretch keeps its start, and so its gap."""
    stretches = np.pad(values, (0, -len(values) % width), constant_values=np.nan).reshape(-1, width)
    is_seen, starts = np.isfinite(stretches), np.arange(0, len(values), width)
    lows = np.where(is_seen, stretches, np.inf).argmin(1)
    highs = np.where(is_seen, stretches, -np.inf).argmax(1)
    return np.concatenate([starts + lows, starts + highs])
