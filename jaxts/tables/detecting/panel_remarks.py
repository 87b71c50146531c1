"""What the outlier job warns of in a whole panel."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from jaxts import arima
from jaxts.core import Status
from jaxts.reading import Series, format_time, quoted

# A unit's deviation over the median one, and a seasonal autocorrelation, that spoil the search.
_NOISY_RATIO, _SEASONAL_CORRELATION = 1.3, 0.3
_STANDARD_ERRORS = 5
_LARGEST_AR, _LARGEST_D = 0.93, 0.45
_LARGEST_LEVERAGE, _VALUES_FOR_LEVERAGE = 0.5, 30


def wanders(fit: Any, model: arima.Model) -> bool:
    """Tell whether a stationary fit lies so near its bounds that the data need differences."""
    if model.differencing or not np.isfinite(fit.loglik):
        return False
    v = fit.disturbances
    correlation = 1 - np.nansum(np.diff(v) ** 2) / (2 * np.nansum(v**2))
    return bool(max(fit.params.ar.sum(), correlation) > _LARGEST_AR or fit.params.d > _LARGEST_D)


def on_fit(fit: Any, model: arima.Model, variance: str, period: int) -> Iterator[str]:
    """Say why the whole panel failed, or how it departs from the model."""
    if status := Status(int(fit.status)):
        yield f"the panel: {status.message} ({status.name})"
    if wanders(fit, model):
        yield "the series trend or wander and the model does not; try the order 0,1,1"
    steps = np.diff(fit.disturbances)
    counts, steps = np.isfinite(steps).sum(1), np.nan_to_num(steps)
    if not steps.any():
        return
    steps /= np.abs(steps).max()
    used = counts > 0
    deviations = np.sqrt(np.sum(steps[used] ** 2, 1) / counts[used])
    bounds = np.maximum(_NOISY_RATIO, 1 + _STANDARD_ERRORS / np.sqrt(counts[used]))
    if variance == "common" and np.any(deviations > bounds * np.median(deviations)):
        yield (
            "some series are much noisier than most, so their ordinary values may pass for "
            "outliers; set the variance to 'unit' to judge each by its own"
        )
    correlation = np.sum(steps[:, period:] * steps[:, :-period]) / np.sum(steps**2)
    bound = max(_SEASONAL_CORRELATION, _STANDARD_ERRORS / np.sqrt(counts.sum()))
    if period > 2 and not any(model.seasonal[:3]) and correlation > bound:
        yield "the panel is seasonal and its model is not; give seasonal orders, such as 0,1,1"


def on_regressors(
    x: NDArray[np.float64],
    names: Sequence[Any],
    every: Sequence[Series],
    slots: Sequence[NDArray[np.intp]],
) -> Iterator[str]:
    """Name a cell that decides its regressor's slope nearly alone, as a mistyped one does."""
    for name, column in zip(names, x.swapaxes(0, 1), strict=True):
        seen = ~np.isnan(column)
        # A dummy is meant to rest on few values.
        if len(np.unique(column[seen])) < _VALUES_FOR_LEVERAGE:
            continue
        means = np.nansum(column, 1) / np.maximum(seen.sum(1), 1)
        squares = np.nan_to_num(column - means[:, None]) ** 2
        if squares.max() > _LARGEST_LEVERAGE * squares.sum():
            row, date = np.unravel_index(squares.argmax(), squares.shape)
            yield (
                f"the slope of {quoted(name)} rests mostly on one value, {column[row, date]:g} for "
                f"{quoted(every[row].name)} at {format_time(every[row].dates[slots[row][date]])}; "
                "check that value"
            )
