"""Fits of real series against R's, stored outside the repository."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from jaxts import Status, arima
from tests.support.models import reference, reference_series

NAMES = {"ar": "ar", "ma": "ma", "sar": "seasonal_ar", "sma": "seasonal_ma"}


def as_params(values, **others):
    terms = {
        field: [value for name, value in values.items() if name[:-1] == prefix]
        for prefix, field in NAMES.items()
    }
    return arima.Params(**terms, mean=values.get("mean", 0.0), **others)


@pytest.mark.parametrize("number", range(13))
def test_exact_fit_matches_r(number):
    case = reference("arima")["cases"][number]
    y, exact = reference_series(case["series"], case["transform"]), case["exact"]
    seasonal = (*case["seasonal_order"], case["period"])
    model = arima.Model(case["order"], seasonal, mean=case["include_mean"])
    params, errors = as_params(exact["coef"], variance=exact["sigma2"]), as_params(exact["se"])
    assert_allclose(arima.loglik(y, model, params), exact["loglik"], rtol=0, atol=1e-6)

    fit = arima.fit(y, model)
    assert fit.status == Status.OK
    assert_allclose(fit.loglik, exact["loglik"], rtol=0, atol=1e-4)
    assert_allclose(fit.aic, exact["aic"], rtol=0, atol=2e-4)
    assert_allclose(fit.params.variance, exact["sigma2"], rtol=1e-3)
    assert_allclose(fit.params.mean, params.mean, rtol=0, atol=0.01 * errors.mean)
    for field in NAMES.values():
        assert_allclose(getattr(fit.params, field), getattr(params, field), rtol=0, atol=1e-3)
    for field in (*NAMES.values(), "mean"):
        assert_allclose(getattr(fit.stderr, field), getattr(errors, field), rtol=0.02)

    levels = case["undifferenced"]
    ahead = arima.forecast(y, model, as_params(levels["coef"], variance=levels["sigma2"]), 12)
    assert np.max(np.abs(ahead.mean - np.array(levels["forecast"])) / ahead.stderr) < 0.01
    assert_allclose(ahead.stderr, levels["forecast_se"], rtol=0.01)


@pytest.mark.slow
def test_long_memory_of_the_nile_minima():
    peers, y = reference("longmemory"), reference_series("NileMin")
    model, checks = arima.Model(fractional=True, mean=True), peers["numpy_cross_checks"]
    exact = arima.fit(y, model)
    assert_allclose(exact.params.d, checks["exact_ml_sample_mean_removed"]["d"], atol=1e-3)
    assert_allclose(exact.stderr.d, checks["exact_ml_sample_mean_removed"]["se"], rtol=0.02)
    assert_allclose(exact.params.d, peers["fracdiff"]["arfima_0d0"]["d"], atol=0.015)

    whittle = arima.fit(y, model, "whittle")
    assert_allclose(whittle.params.d, checks["whittle_with_log_term_d"], atol=1e-3)
    printed = arima.fit(y, model, "whittle", log_term=False)
    assert_allclose(printed.params.d, peers["longmemo"]["arfima_0d0"]["d"], atol=1e-3)
    # longmemo divides by n, though there are only n - 1 frequencies.
    variance = printed.params.variance * (len(y) - 1) / len(y)
    assert_allclose(variance, peers["longmemo"]["arfima_0d0"]["sigma2"], rtol=1e-4)
