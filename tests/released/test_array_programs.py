"""Programs on arrays, as a user of the release wrote them. They share one model and one shape."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from jaxts import Status, arima, decompose, factor, filters, montecarlo, outliers, realtime

AIRLINE = arima.Model(order=(0, 1, 1), seasonal=(0, 1, 1, 12))
PARAMS = arima.Params(ma=[-0.4], seasonal_ma=[-0.6])
TIME = np.arange(120)


@pytest.fixture(scope="module")
def clean():
    return np.asarray(arima.simulate(jax.random.split(jax.random.key(0), 8), AIRLINE, PARAMS, 120))


@pytest.fixture(scope="module")
def found(clean):
    y = clean + 12 * (TIME == 30) - 12 * (TIME >= 80)
    y[-1] = np.nan
    return y, outliers.detect(y, AIRLINE, ("AO", "LS", "TC"), 5.0)


def test_outliers_are_listed_and_removed(found):
    y, found = found
    assert [Status(int(code)).name for code in found.status] == ["OK"] * 7 + ["ALL_MISSING"]
    assert_array_equal(found.index[:7], [[30, 80] + [-1] * 18] * 7)
    assert_array_equal(found.kind[:7, :2], [[outliers.Kind.AO, outliers.Kind.LS]] * 7)
    size = np.asarray(found.size[:7, :2])
    # The sizes have standard errors near 0.8.
    assert_allclose(size, [[12, -12]] * 7, atol=3.5)
    assert (np.abs(found.tstat[:7, :2]) > found.critical[:7, None]).all()
    assert_allclose(found.cleaned[:7] + size @ np.stack([TIME == 30, TIME >= 80]), y[:7], atol=1e-9)


def test_a_fit_is_forecast_and_diagnosed(clean):
    fit = arima.fit(clean, AIRLINE)
    assert not fit.status.any()
    assert (np.abs(fit.params.ma + 0.4) < 4 * fit.stderr.ma).all()
    assert_allclose(fit.loglik, arima.loglik(clean, AIRLINE, fit.params), rtol=1e-9)
    assert_allclose(fit.aic, 6 - 2 * fit.loglik)
    assert_allclose(fit.bic, 3 * np.log(107) - 2 * fit.loglik)
    assert np.median(arima.diagnose(fit.residuals, coefficients=2).ljung_box_pvalue) > 0.1

    ahead = arima.forecast(clean, AIRLINE, fit.params, 24)
    # Beyond its MA terms, a forecast has no differences left.
    assert_allclose(np.diff(ahead.mean[:, 12:] - ahead.mean[:, :12])[:, 1:], 0, atol=1e-8)
    assert (np.diff(ahead.stderr) > 0).all()


def test_a_callers_jit_differentiates_through_a_fit(clean):
    def variance(scale):
        return arima.fit(scale * clean[0], AIRLINE).params.variance

    value, slope = jax.jit(jax.value_and_grad(variance))(1.0)
    assert_allclose(slope, 2 * value, rtol=1e-5)


def test_components_add_up_and_lose_the_season(clean):
    y = clean + 20 * np.sin(TIME * np.pi / 6)
    assert (decompose.seasonality_test(y, 12).pvalue < 0.01).all()
    for parts in (decompose.canonical(y, AIRLINE, PARAMS), decompose.x11(y, 12)):
        assert not parts.status.any()
        assert_allclose(parts.trend + parts.seasonal + parts.irregular, y, atol=1e-8)
        assert_allclose(parts.adjusted + parts.seasonal, y, atol=1e-8)
        assert (decompose.seasonality_test(parts.adjusted, 12).pvalue > 0.01).all()


def test_a_real_time_trend_is_never_revised(clean):
    design = realtime.from_model(AIRLINE, PARAMS, filters.ideal_trend(np.pi / 9, np.pi / 7, 30))
    before = realtime.apply(design, clean)
    after = realtime.apply(design, clean + 5 * (TIME >= 100))
    assert_allclose(after[:, 40:100], before[:, 40:100], atol=1e-8, equal_nan=False)
    assert (after[:, -1] - before[:, -1] > 3).all()


def test_factors_are_counted_after_a_bad_value_is_corrected():
    random = np.random.default_rng(0)
    common = random.normal(size=(40, 2)) @ random.normal(size=(2, 120))
    x = common + 0.5 * random.normal(size=common.shape)
    x[5, 60] += 100
    cleaned = factor.correct_jumps(x).cleaned
    assert abs(cleaned[5, 60]) < 10
    assert int(factor.count(cleaned, 8)) == 2
    assert np.std(factor.fit(cleaned, 2).common - common) < 0.25


def test_a_study_finds_the_size_of_a_test():
    def rejects(key):
        return jnp.abs(jax.random.normal(key, (25,)).mean()) * 5 > 1.96

    rate = montecarlo.rejection_rate(montecarlo.run(rejects, jax.random.key(0), 4000))
    assert (rate.count, rate.failed) == (4000, 0)
    assert abs(rate.value - 0.05) < 4 * rate.stderr < 0.02
