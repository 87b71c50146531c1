"""Applying filters, against SciPy's compiled loops. Those know no missing values."""

from collections.abc import Callable
from functools import reduce

import numpy as np
from scipy import ndimage, signal

from benchmarks import measure
from benchmarks.contest import Contest
from benchmarks.series import airline
from jaxts import filters


def finite(series: int) -> Contest:
    """Apply a symmetric trend filter of 61 weights."""
    target = filters.ideal_trend(np.pi / 9, np.pi / 7, 30)
    weights = np.asarray(target.weights)
    return _contest(target, lambda y: ndimage.convolve1d(y, weights, mode="constant"), series)


def recursive(series: int) -> Contest:
    """Apply a Butterworth filter of order eight, in sections."""
    sections = signal.butter(8, 1 / 8, output="sos")
    cascade = reduce(filters.compose, [filters.recursive(row[:3], row[3:]) for row in sections])
    return _contest(cascade, lambda y: signal.sosfilt(sections, y), series)


def _contest(
    filter: filters.Finite | filters.Recursive, peer: Callable[[np.ndarray], object], series: int
) -> Contest:
    y = airline(np.random.default_rng(0), 10 * series, -0.4, -0.6).copy()
    return Contest(
        lambda: filters.apply(filter, y, start="zero"),
        len(y),
        lambda: measure.warm(peer, y).per(len(y)),
    )
