"""Fits against dense likelihoods maximised by SciPy, and their behaviour on bad series."""

from dataclasses import replace

import chex
import jax
import numpy as np
import optax
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import optimize

from jaxts import Status, arima
from jaxts.arima import Model, Params
from tests.support import dense
from tests.support.models import AIRLINE, AIRLINE_PARAMS, row, with_missing

LENGTH = 90
WALK = Model((0, 1, 1))


def one_step_errors(y, model, params):
    """Each observation less its expectation given the earlier ones, scaled to equal variance."""
    errors = np.full(len(y), np.nan)
    for date in range(30, len(y)):
        means, variances = dense.fill(np.append(y[:date], np.nan), model, params)
        errors[date] = (y[date] - means[-1]) * np.sqrt(params.variance / variances[-1])
    return errors[30:]


@pytest.mark.parametrize(
    ("model", "truth", "field"),
    [
        (Model((1, 1, 0), (0, 1, 1, 4), mean=True), Params(ar=[0.5], seasonal_ma=[-0.5]), "ar"),
        pytest.param(
            Model((0, 0, 1), fractional=True, mean=True),
            Params(ma=[0.5], d=0.2, mean=9.0),
            "d",
            marks=pytest.mark.slow,
        ),
    ],
    ids=["seasonal", "fractional"],
)
def test_regression_with_and_without_gaps(model, truth, field):
    rng = np.random.default_rng(0)
    x = np.stack([1e6 * rng.normal(size=LENGTH), np.arange(LENGTH) >= 40])
    y = dense.simulate(rng, model, truth, LENGTH) + np.array([1e-6, 3]) @ x
    y = np.stack([y, with_missing(y, [2, 7, 31, 32, 60])])
    fits = arima.fit(y, model, regressors=x)
    columns = [dense.drift(model, LENGTH), *x]
    for number, series in enumerate(y):
        fit = row(fits, number)
        assert fit.status == Status.OK
        beta, errors, variance = dense.gls(series, columns, model, fit.params)
        assert_allclose([fit.params.mean, *fit.beta], beta, rtol=1e-8)
        assert_allclose([fit.stderr.mean, *fit.beta_stderr], errors, rtol=1e-8)
        assert_allclose(fit.params.variance, variance, rtol=1e-8)
        noise = series - fit.beta @ x
        assert_allclose(fit.loglik, dense.loglik(noise, model, fit.params), rtol=0, atol=1e-8)
        assert_allclose(fit.residuals[30:], one_step_errors(noise, model, fit.params), atol=1e-8)
        count = np.isfinite(fit.residuals).sum()
        assert count == np.isfinite(series).sum() - sum(model.differencing)
        assert_allclose([fit.aic, fit.bic], -2 * fit.loglik + 6 * np.array([2, np.log(count)]))
        for step in (-1e-3, 1e-3):
            moved = replace(fit.params, **{field: getattr(fit.params, field) + step})
            assert dense.loglik(noise, model, moved) < fit.loglik


def test_a_moving_average_root_on_the_unit_circle_converges():
    y = np.random.default_rng(1).normal(size=(40, LENGTH))  # differenced needlessly
    fits = arima.fit(y, WALK)
    assert np.all(fits.status == Status.OK)
    assert np.all(np.abs(fits.params.ma) <= 1)
    assert np.mean(np.abs(fits.params.ma + 1) < 1e-5) > 0.4  # 0.66 in the limit

    def deviance(ma, series):
        k, log_det, count = dense.precision(series, WALK, Params(ma=[ma]))
        return count * np.log(series @ k @ series / count * 2 * np.pi * np.e) + log_det

    for series, loglik in zip(y[:6], fits.loglik, strict=False):
        best = optimize.minimize_scalar(deviance, bounds=(-1, 0), args=(series,))
        assert loglik > -best.fun / 2 - 1e-6


@pytest.mark.parametrize("optimizer", [optax.lbfgs(), optax.adam(0.02)], ids=["lbfgs", "adam"])
def test_other_optimizers_reach_the_same_maximum(optimizer):
    y = dense.simulate(np.random.default_rng(2), WALK, Params(ma=[-0.3]), LENGTH, 40)
    fits = arima.fit(y, WALK, optimizer=optimizer)
    assert np.all(fits.status == Status.OK)
    assert_allclose(fits.params.ma, arima.fit(y, WALK).params.ma, atol=1e-4)


def test_whittle_minimises_its_criterion_at_the_series_own_frequencies():
    model = Model((1, 0, 0), mean=True)
    y = dense.simulate(np.random.default_rng(3), model, Params(ar=[0.6], mean=5.0), LENGTH)
    series = [y, with_missing(y, slice(7)), with_missing(y, [50])]
    fits = arima.fit(np.stack(series), model, "whittle")
    for number, x in enumerate([y, y[7:]]):
        ordinates = np.abs(np.fft.fft(x)[1:]) ** 2
        lag = np.exp(-2j * np.pi * np.arange(1, len(x)) / len(x))

        def criterion(ar, ordinates=ordinates, lag=lag):
            inverse = np.abs(1 - ar * lag) ** 2
            return np.log(np.mean(ordinates * inverse)) - np.mean(np.log(inverse))

        best = optimize.minimize_scalar(criterion, bounds=(0, 0.99), options={"xatol": 1e-9})
        assert_allclose(fits.params.ar[number], best.x, atol=1e-6)
        assert_allclose(fits.params.mean[number], x.mean())
    assert fits.status.tolist() == [Status.OK, Status.OK, Status.HAS_GAPS]


def test_a_model_without_coefficients():
    y = np.random.default_rng(4).normal(size=50).cumsum()
    fit = arima.fit(y, Model((0, 1, 0), mean=True))
    assert_allclose([fit.params.mean, fit.params.variance], [np.diff(y).mean(), np.diff(y).var()])
    assert_allclose(arima.fit(y, Model((0, 1, 0))).params.variance, np.mean(np.diff(y) ** 2))


def test_bad_series_get_a_status_and_leave_the_others_alone():
    good = dense.simulate(np.random.default_rng(5), AIRLINE, AIRLINE_PARAMS, LENGTH, 7)
    good[-1, :4] = np.nan
    bad, dates = good.copy(), np.arange(LENGTH)
    bad[0], bad[1], bad[2, 9], bad[3, 20:] = 3.0, np.nan, np.inf, np.nan
    bad[4] = 0.1 * dates + np.sin(dates * np.pi / 6)
    fits, expected = arima.fit(bad, AIRLINE), arima.fit(good, AIRLINE)
    names = [Status(code).name for code in fits.status.tolist()]
    assert names == ["CONSTANT", "ALL_MISSING", "INFINITE", "TOO_SHORT", "NOISELESS", "OK", "OK"]
    assert all(np.isnan(leaf[:5]).all() for leaf in jax.tree.leaves(replace(fits, status=None)))
    chex.assert_trees_all_equal(row(fits, slice(5, None)), row(expected, slice(5, None)))


def test_units_and_level_do_not_matter():
    y = dense.simulate(np.random.default_rng(6), AIRLINE, AIRLINE_PARAMS, LENGTH)
    scales = np.array([1, 1e-9, 1e9, 1e-100, 1e100])
    fits = arima.fit([*(scales[:, None] * y), y + 1e6, with_missing(y, [0])], AIRLINE)
    assert_allclose(fits.params.ma[:6] - fits.params.ma[0], 0, atol=1e-7)
    assert_allclose(fits.params.variance[:5], fits.params.variance[0] * scales**2, rtol=1e-7)


def test_bad_regressors_get_a_status():
    rng = np.random.default_rng(7)
    y, x = rng.normal(size=(5, 40)).cumsum(axis=1), rng.normal(size=(5, 2, 40))
    x[0, 1], x[1, 0], x[2, 0, 5] = 2 * x[0, 0] + 1, 7.0, np.nan
    x[3, 0, -1] = y[3, -1] = np.nan
    fits = arima.fit(y, WALK, regressors=x)
    names = [Status(code).name for code in fits.status.tolist()]
    assert names == ["COLLINEAR", "COLLINEAR", "BAD_REGRESSOR", "OK", "OK"]
    assert_array_equal(np.isnan(fits.beta[:, 0]), [True, True, True, False, False])
