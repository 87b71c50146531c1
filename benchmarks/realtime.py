"""Real-time trends from a given model, against statsmodels' Kalman filter."""

import numpy as np
from statsmodels.tsa.statespace.sarimax import SARIMAX

from benchmarks import measure
from benchmarks.contest import Contest
from benchmarks.peers import AIRLINE
from benchmarks.series import airline
from jaxts import arima, filters, realtime

_TARGET = filters.ideal_trend(np.pi / 9, np.pi / 7, 30)
_PEER_SERIES = 50


def contest(series: int) -> Contest:
    """At each date, apply the target to the series so far and its forecasts.

    Each series has coefficients of its own, as it would after a fit.
    """
    rng = np.random.default_rng(0)
    y, coefficients = airline(rng, series, -0.4, -0.6), rng.normal([-0.4, -0.6], 0.05, (series, 2))
    params = arima.Params(ma=coefficients[:, :1], seasonal_ma=coefficients[:, 1:])
    few = y[:_PEER_SERIES]
    return Contest(
        lambda: realtime.apply(realtime.from_model(AIRLINE, params, _TARGET), y),
        series,
        lambda: measure.warm(lambda: list(map(_by_kalman, few, coefficients))).per(len(few)),
    )


def _by_kalman(y: np.ndarray, coefficients: np.ndarray) -> np.ndarray:
    """Filter once, since all forecasts are linear in the predicted state. It makes no backcasts."""
    model = SARIMAX(y, order=AIRLINE.order, seasonal_order=AIRLINE.seasonal)
    states = model.filter([*coefficients, 1.0], return_ssm=True).predicted_state[:, 1:]
    ahead, behind = np.split(np.asarray(_TARGET.weights), [_TARGET.lead])
    readout, design, transition = np.zeros(len(states)), model["design"][0], model["transition"]
    for weight in ahead:
        readout = readout @ transition + weight * design
    return readout @ states + np.convolve(y, behind)[: len(y)]
