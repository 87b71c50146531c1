"""Panels from the design of Chen's (2009) Tables 1 and 2, drawn in NumPy."""

import numpy as np
from scipy import signal

from jaxts import arima

MODEL = arima.Model((1, 0, 1), fractional=True)
AR, MA, D, BETA, SIZE, CRITICAL = 0.6, -0.3, 0.1, 1.0, 10.0, 4.0
# Unit, date and kind, counted from 0.
EVENTS = [
    *((unit, date, "AO") for unit in (4, 14) for date in (49, 99)),
    *((unit, date, "IO") for unit in (7, 11) for date in (119, 179)),
    *((unit, 129, "LS") for unit in (9, 12)),
]
_BURN_IN = 1000


def draw(
    random: np.random.Generator, count: int, units: int, length: int, size: float = SIZE
) -> tuple[np.ndarray, np.ndarray]:
    """Return ``y (count, N, T)`` and ``x (count, N, 1, T)``. A `size` of 0 gives clean panels."""
    lags = np.arange(1, _BURN_IN + length)
    weights = signal.lfilter([1, MA], [1, -AR], np.cumprod(np.r_[1, (lags - 1 + D) / lags]))
    x = random.normal(size=(count, units, 1, length))
    y = BETA * x[:, :, 0] + random.normal(size=(count, units, 1))
    for panel in y:
        shocks = random.normal(size=(units, len(weights)))
        panel += signal.fftconvolve(shocks, weights[None], axes=1)[:, _BURN_IN : len(weights)]
    patterns = {"AO": np.eye(1, length)[0], "IO": weights, "LS": np.ones(length)}
    for unit, date, kind in EVENTS if size else ():
        y[:, unit, date:] += size * patterns[kind][: length - date]
    return y, x
