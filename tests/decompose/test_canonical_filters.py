"""The model's filters, their revisions, and the repair of inadmissible models."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal

from jaxts import Status, decompose
from jaxts.arima import Model, Params

MODEL = Model((0, 1, 1), (0, 1, 1, 4))
DIFFERENCES = np.convolve([1, -1], [1, 0, 0, 0, -1])
PARAMS = Params(ma=[-0.4], seasonal_ma=[-0.5], variance=3.0)
MA = np.convolve([1, -0.4], [1, 0, 0, 0, -0.5])
REACH = 256


def symmetric_weights(component):
    response = decompose.wiener_kolmogorov(MODEL, PARAMS, component)(np.linspace(0, np.pi, 1025))
    return np.roll(np.fft.irfft(response), REACH)[: 2 * REACH + 1]


def innovation_weights(component):
    """The two-sided estimate's weights on the innovations, from the lead `REACH` on."""
    return signal.lfilter(MA, DIFFERENCES, symmetric_weights(component))


def test_the_symmetric_filter_is_the_ratio_of_spectra():
    frequencies = np.linspace(0, np.pi, 1025)
    lag = np.exp(-1j * frequencies)
    # Expanding about frequency zero gives the trend's spectrum, (c0 + c1 u + c2 u²) / u², by hand.
    u = np.abs(1 - lag) ** 2
    c0 = (0.6 * 0.5 / 4) ** 2
    c1 = c0 * (0.4 / 0.6**2 + 0.5 * 16 / 0.5**2 + 15 / 12)
    numerator = c0 + c1 * u - (c0 / 16 + c1 / 4) * u**2
    expected = numerator * np.abs(np.polyval(np.ones(4), lag) / np.polyval(MA[::-1], lag)) ** 2
    assert_allclose(decompose.wiener_kolmogorov(MODEL, PARAMS)(frequencies), expected, atol=1e-12)


@pytest.mark.parametrize(("component", "lag"), [("trend", 0), ("adjusted", 9)])
def test_the_concurrent_filter_drops_the_future_innovations(component, lag):
    filter = decompose.concurrent_filter(MODEL, PARAMS, component, lag=lag)
    shock = signal.lfilter(MA, DIFFERENCES, signal.unit_impulse(40))
    output = signal.lfilter(filter.numerator, filter.denominator, shock)
    assert_allclose(output, innovation_weights(component)[REACH - lag :][:40], atol=1e-9)
    assert filter.differencing == (1, 4)


def test_the_revision_variance_sums_the_future_weights():
    expected = 3 * np.cumsum(innovation_weights("trend")[:REACH] ** 2)[::-1][:12]
    assert_allclose(decompose.revision_variance(MODEL, PARAMS, lags=12), expected, rtol=1e-8)


def test_unit_ma_roots_are_moved_and_other_failures_are_nan():
    def weights(ma, seasonal_ma):
        params = Params(ma=[ma], seasonal_ma=[seasonal_ma], variance=3.0)
        return decompose.concurrent_filter(MODEL, params).numerator

    assert_array_equal(weights(-1.0, -1.0), weights(-0.99, -0.99))
    assert np.isfinite(weights(-1.0, -1.0)).all()
    assert np.isnan([weights(-2.0, -0.5), weights(-0.4, 0.6)]).all()
    with pytest.raises(ValueError, match="pass one of 'trend'"):
        decompose.wiener_kolmogorov(MODEL, PARAMS, "cycle")


def test_the_nearest_admissible_model_adds_just_enough_white_noise():
    ma, seasonal_ma = np.array([[-0.4, -0.4, -1.0, 0.5], [-0.5, 0.5, 0.4, 0.9]])
    near = decompose.nearest_admissible(
        MODEL, Params(ma=ma[:, None], seasonal_ma=seasonal_ma[:, None], variance=3.0)
    )
    assert_array_equal(near.added_noise > 0, [False, True, True, True])
    lag = np.exp(-1j * np.linspace(0, np.pi, 50))[:, None]
    given = 3 * np.abs((1 + ma * lag) * (1 + seasonal_ma * lag**4)) ** 2
    mended = near.params.variance * np.abs(1 + lag ** np.arange(1, 6) @ near.params.ma.T) ** 2
    added = near.added_noise * np.abs(np.polyval(DIFFERENCES, lag)) ** 2
    assert_allclose(mended, given + added, atol=1e-10)

    models = decompose.component_models(near.model, near.params)
    assert_array_equal([near.status, models.status], Status.OK)
    assert np.all(models.noise.variance[1:] < 1e-3)
