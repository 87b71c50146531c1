"""jaxts and statsmodels behind the small interface that the comparisons share."""

import warnings
from typing import Any

import numpy as np

from benchmarks.series import Events
from jaxts import arima, outliers

AIRLINE = arima.Model(order=(0, 1, 1), seasonal=(0, 1, 1, 12))


def jaxts_events(series: np.ndarray) -> list[Events]:
    """Return each series' outliers under the default settings."""
    return events_of(outliers.detect(series, AIRLINE))


def events_of(found: Any) -> list[Events]:
    """Return the kinds and dates in a batch of any detector's results."""
    return [
        {(outliers.Kind(kind).name, date) for kind, date in zip(*row, strict=True) if date >= 0}
        for row in zip(found.kind.tolist(), found.index.tolist(), strict=True)
    ]


def statsmodels_loglik(y: np.ndarray) -> float:
    """Fit the airline model in statsmodels' fastest exact way: differenced, variance profiled."""
    # Imported here, so that it adds nothing to the peak memory of a job that has another peer.
    from statsmodels.tsa.statespace.sarimax import SARIMAX

    model = SARIMAX(
        y,
        order=AIRLINE.order,
        seasonal_order=AIRLINE.seasonal,
        simple_differencing=True,
        concentrate_scale=True,
    )
    with warnings.catch_warnings(action="ignore"):
        try:
            return float(model.fit(disp=False, cov_type="none").llf)
        except np.linalg.LinAlgError:
            return np.nan
