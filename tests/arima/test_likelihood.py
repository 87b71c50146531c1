"""The likelihood, forecasts and draws at known parameters, against dense matrices."""

from dataclasses import replace

import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose

from jaxts import Status, arima
from jaxts.arima import Model, Params
from tests.support import dense
from tests.support.models import AIRLINE, AIRLINE_PARAMS, with_missing

LENGTH = 75
CASES = {
    "airline": (AIRLINE, replace(AIRLINE_PARAMS, variance=2.0)),
    "unit roots": (AIRLINE, Params(ma=[-1.0], seasonal_ma=[-1.0])),
    "unit roots of the other sign": (AIRLINE, Params(ma=[1.0], seasonal_ma=[1.0])),
    "not invertible": (AIRLINE, Params(ma=[-1.3], seasonal_ma=[0.5])),
    "weekly": (Model((0, 1, 1), (0, 0, 1, 7)), Params(ma=[0.3], seasonal_ma=[-0.99])),
    "seasonal with drift": (
        Model((2, 1, 1), (1, 1, 1, 4), mean=True),
        Params(ar=[0.5, -0.3], ma=[0.4], seasonal_ar=[0.6], seasonal_ma=[-0.8], mean=0.2),
    ),
    "persistent": (Model((1, 0, 2), mean=True), Params(ar=[0.99], ma=[0.2, 0.5], mean=50.0)),
    "two differences": (Model((0, 2, 0)), Params(variance=0.5)),
    "long memory": (
        Model((1, 0, 1), fractional=True, mean=True),
        Params(ar=[0.95], ma=[-0.3], d=0.3, mean=1.0),
    ),
    "antipersistent": (
        Model((0, 1, 0), (1, 1, 0, 4), fractional=True),
        Params(seasonal_ar=[0.8], d=-0.4),
    ),
}
case = pytest.mark.parametrize(("model", "params"), CASES.values(), ids=CASES)


def variants(model, params):
    """A series, shortened at both ends, with gaps early and late, and with a long gap."""
    y = dense.simulate(np.random.default_rng(0), model, params, LENGTH)
    return np.stack(
        [
            y,
            with_missing(y, slice(3), slice(-5, None)),
            with_missing(y, [1, 2, 5, 14, 17, 40, 73]),
            with_missing(y, [0], slice(30, 50), [74]),
        ]
    )


def trimmed(y):
    seen = np.flatnonzero(~np.isnan(y))
    return y[seen[0] : seen[-1] + 1]


@case
def test_loglik_equals_the_dense_gaussian(model, params):
    y = variants(model, params)
    expected = [dense.loglik(trimmed(series), model, params) for series in y]
    assert_allclose(arima.loglik(y, model, params), expected, rtol=0, atol=1e-8)


def test_one_difference_has_the_models_variance_and_no_series_give_no_values():
    y = np.random.default_rng(0).normal(size=14)
    difference, variance = y[13] - y[12] - y[1] + y[0], (1 + 0.4**2) * (1 + 0.6**2)
    expected = -(np.log(2 * np.pi * variance) + difference**2 / variance) / 2
    params = Params(ma=[-0.4], seasonal_ma=[-0.6])
    assert_allclose(arima.loglik(y, AIRLINE, params), expected, rtol=1e-12)
    assert arima.loglik(np.zeros((0, 14)), AIRLINE, params).shape == (0,)


@case
def test_forecasts_are_conditional_expectations(model, params):
    y = variants(model, params)
    ahead = arima.forecast(y, model, params, 14)
    assert np.all(ahead.status == Status.OK)
    for series, mean, stderr in zip(y, ahead.mean, ahead.stderr, strict=True):
        means, variances = dense.fill(np.append(trimmed(series), [np.nan] * 14), model, params)
        assert_allclose(mean, means[-14:], rtol=1e-8, atol=1e-8)
        assert_allclose(stderr**2, variances[-14:], rtol=1e-8)


@case
def test_draws_have_the_stationary_law_from_the_first_date(model, params):
    key = jax.random.key(1)
    y = np.asarray(arima.simulate(key, model, params, 40))
    lost = sum(model.differencing)
    w = dense.difference_matrix(model, 40 + lost) @ np.pad(y, (lost, 0))
    factor = np.linalg.cholesky(params.variance * dense.covariance(model, params, 40))
    assert_allclose(w, params.mean + factor @ jax.random.normal(key, (40,)), atol=1e-8)


@pytest.mark.parametrize("fractional", [False, True])
def test_a_season_that_is_never_observed(fractional):
    # Under (0,0,0)(0,1,0) the seasons are independent walks, so the others' likelihoods add up.
    model = Model((0, 0, 0), (0, 1, 0, 4), fractional=fractional)
    y = with_missing(np.random.default_rng(2).normal(size=24), slice(1, None, 4))
    steps = np.diff(y.reshape(-1, 4), axis=0)
    expected = -0.5 * np.nansum(np.log(2 * np.pi) + steps**2)
    padded = np.append(y, [np.nan] * 9)
    assert_allclose([arima.loglik(x, model, Params()) for x in (y, padded)], expected, atol=1e-9)

    ahead = arima.forecast(y, model, Params(), 4)
    assert_allclose(ahead.mean, y[-4:], atol=1e-9)
    assert ahead.status == Status.TOO_SHORT


def test_parameters_broadcast_and_bad_ones_give_nan():
    model, y = Model((2, 0, 0)), np.random.default_rng(3).normal(size=30)
    ar = np.array([[0.5, 0.2], [0.5, 0.5], [0.1, -1.2], [np.nan, 0], [0.5, 0.2]])
    params = Params(ar=ar, variance=np.array([1.0, 1, 1, 1, -1]))
    values = arima.loglik(y, model, params)
    assert_allclose(values[0], dense.loglik(y, model, Params(ar=ar[0])))
    assert np.isnan(values[1:]).all()
    assert arima.forecast(y, model, params, 1).status.tolist() == [0] + [Status.BAD_PARAMS] * 4
    assert np.isnan(arima.simulate(jax.random.key(0), model, params, 5)[1:]).all()


def test_a_series_shorter_than_its_differences_gives_nan():
    assert np.isnan(arima.loglik([1.0, 2.0, 4.0], AIRLINE, AIRLINE_PARAMS))
    assert arima.forecast([1.0], AIRLINE, AIRLINE_PARAMS, 2).status == Status.TOO_SHORT
