"""Drawing a decomposition, against the same lines with matplotlib's defaults."""

import io
from collections.abc import Callable

import matplotlib
import numpy as np
from matplotlib import pyplot
from matplotlib.figure import Figure

from benchmarks import measure
from benchmarks.contest import Contest
from benchmarks.series import LENGTH, airline
from jaxts import decompose, plot

_DATES = (np.datetime64("2000-01") + np.arange(LENGTH)).astype("datetime64[D]")


def contest(series: int) -> Contest:
    """Draw and save one figure for each series. The baseline has no legend."""
    matplotlib.use("agg")
    y = airline(np.random.default_rng(0), max(1, series // 500), -0.4, -0.6)
    # Rough parts will do for drawing, and keep the compiler out of this row.
    seasonal = np.tile(y.reshape(len(y), -1, 12).mean(1) - y.mean(1, keepdims=True), LENGTH // 12)
    adjusted = y - seasonal
    trend = (adjusted + np.roll(adjusted, 1, 1)) / 2
    parts = decompose.Components(trend, seasonal, adjusted - trend, adjusted, np.zeros(len(y), int))

    def ours(row: int) -> Figure:
        return plot.components(parts, row, y=y, times=_DATES)[0].figure

    def bare(row: int) -> Figure:
        figure, axes = pyplot.subplots(3, sharex=True, figsize=(8, 6.2), layout="constrained")
        for place, values in zip(
            (0, 0, 0, 1, 2), (y, adjusted, trend, seasonal, parts.irregular), strict=True
        ):
            axes[place].plot(_DATES, values[row])
        return figure

    def save(draw: Callable[[int], Figure]) -> None:
        for figure in map(draw, range(len(y))):
            figure.savefig(io.BytesIO(), format="png")
            pyplot.close(figure)

    return Contest(lambda: save(ours), len(y), lambda: measure.warm(save, bare).per(len(y)))
