"""The Beveridge-Nelson components against long forecasts from the dense model."""

import numpy as np
from numpy.testing import assert_allclose, assert_array_equal

from jaxts import Status, decompose
from jaxts.arima import Model, Params
from tests.support import dense
from tests.support.models import with_missing

MODEL = Model((1, 1, 2), (0, 1, 1, 4), mean=True)
PARAMS = Params(ar=[0.5], ma=[-0.3, 0.2], seasonal_ma=[-0.6], mean=0.1)
Y = 20 + dense.simulate(np.random.default_rng(0), MODEL, PARAMS, 30)
BATCH = np.stack([Y, with_missing(Y, 0, 1, 29), with_missing(Y, 2, 17, 18)])


def traced_back(y):
    """Fit a parabola and a pattern to distant forecasts, and read them at the last date."""
    forecasts = dense.fill(np.concatenate([y, np.full(60, np.nan)]), MODEL, PARAMS)[0][-16:]
    ahead = np.arange(45, 61)
    design = np.column_stack([ahead, ahead**2, np.eye(4)[ahead % 4]])
    levels = np.linalg.lstsq(design, forecasts)[0][2:]
    return levels.mean(), levels[0] - levels.mean()


def test_the_components_are_what_the_forecasts_keep():
    found = decompose.beveridge_nelson(BATCH, MODEL, PARAMS)
    assert_array_equal(found.status, Status.OK)
    for number, y in enumerate(BATCH):
        for date in (8, 17, 19, 28):
            parts = found.trend[number, date], found.seasonal[number, date]
            assert_allclose(parts, traced_back(y[: date + 1]), atol=1e-5)
    assert_allclose(found.trend + found.seasonal + found.irregular, BATCH, rtol=1e-12)


def test_the_starting_values_have_no_cycle():
    found = decompose.beveridge_nelson(BATCH, MODEL, PARAMS)
    assert_allclose(found.irregular[0, :5], 0, atol=1e-10)
    assert_allclose(found.seasonal[0, :4].sum(), 0, atol=1e-10)


def test_bad_series_get_a_status():
    y = np.stack([np.full(30, np.nan), with_missing(Y, slice(5, None)), Y])
    y[2, 1::4] = np.nan
    found = decompose.beveridge_nelson(y, MODEL, PARAMS)
    assert_array_equal(found.status, [Status.ALL_MISSING, Status.TOO_SHORT, Status.TOO_SHORT])
    assert np.isnan(found.trend).all()
