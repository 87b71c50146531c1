from collections import Counter

import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from statsmodels.stats.diagnostic import acorr_ljungbox
from statsmodels.stats.stattools import jarque_bera
from statsmodels.tsa.statespace.sarimax import SARIMAX

from benchmarks.series import varied
from jaxts import Status, arima

TRUTHS = {
    "(0,1,1)(0,1,1)": arima.Model((0, 1, 1), (0, 1, 1, 12)),
    "(1,0,0)(1,0,0)": arima.Model((1, 0, 0), (1, 0, 0, 12), mean=True),
    "(1,0,0)(0,1,1)": arima.Model((1, 0, 0), (0, 1, 1, 12), mean=True),
    "(0,1,0)": arima.Model((0, 1, 0), (0, 0, 0, 12), mean=True),
}


def test_true_models_and_regressors_are_found_whatever_the_units():
    random = np.random.default_rng(0)
    y = np.concatenate([varied(random, 24, name) for name in TRUTHS])
    x = random.normal(size=(3, 240))
    x[2] = 1  # Differencing or the mean absorbs it.
    y += x[0]
    y[0, 20:], y[1], y[2] = np.nan, np.nan, 7
    chosen = arima.select(y, 12, x, criterion="bic")
    for block, truth in enumerate(TRUTHS.values()):
        models = [chosen.model(24 * block + row) for row in range(24)]
        assert Counter(models).most_common(1)[0][0] == truth
        assert np.mean([model.seasonal == truth.seasonal for model in models]) > 0.5
    assert chosen.regressors[3:].mean(0).tolist() == pytest.approx([1, 0, 0], abs=0.08)
    assert chosen.status[:3].tolist() == [Status.OK, Status.ALL_MISSING, Status.CONSTANT]
    assert not chosen.seasonal[0].any()
    assert chosen.order[0, ::2].sum() <= 2
    for unit in (1e6, 1e-6):
        again = arima.select(unit * y, 12, x, criterion="bic")
        for name in ("order", "seasonal", "mean", "regressors"):
            assert_array_equal(getattr(again, name), getattr(chosen, name))


@pytest.mark.parametrize("gaps", [[], pytest.param([1, 30, 31], marks=pytest.mark.slow)])
def test_a_selection_fits_and_forecasts_each_series_as_statsmodels_does_its_model(gaps):
    random = np.random.default_rng(0)
    noise = random.normal(size=(4, 81))
    moving = noise[:, 1:] + 0.6 * noise[:, :-1]
    seasons = np.tile([5.0, -5, 2, -2], 20)
    y = np.stack(
        [
            9 + moving[0],
            (1 + moving[1]).cumsum(),
            seasons + moving[2],
            seasons + moving[3].cumsum().cumsum() / 9,
        ]
    )
    y[:, gaps] = np.nan
    chosen = arima.select(y, 4, max_order=(1, 1, 1), max_seasonal=(0, 1, 1))
    fitted = arima.fit(y, chosen)
    ahead = arima.forecast(y, chosen, fitted.params, 5)
    assert len({chosen.model(row).differencing for row in range(4)}) == 4
    for row in range(4):
        model, params = (
            chosen.model(row),
            jax.tree.map(lambda part, row=row: np.array(part[row]), fitted.params),
        )
        (p, _, q), seasonal_q = model.order, model.seasonal[2]
        assert not np.any([*params.ar[p:], *params.ma[q:], *params.seasonal_ma[seasonal_q:]])
        peer = SARIMAX(
            y[row],
            order=model.order,
            seasonal_order=model.seasonal,
            trend="c",
            use_exact_diffuse=True,
            enforce_invertibility=False,
        )
        values = [
            params.mean * (1 - params.ar.sum()),
            *params.ar[:p],
            *params.ma[:q],
            *params.seasonal_ma[:seasonal_q],
            params.variance,
        ]
        result = peer.filter(values)
        assert_allclose(ahead.mean[row], result.forecast(5), atol=1e-6)
        assert_allclose(ahead.stderr[row], result.get_forecast(5).se_mean, rtol=1e-6)
        assert_allclose(
            fitted.loglik[row],
            result.llf + sum(model.differencing) * np.log(2 * np.pi) / 2,
            atol=1e-6,
        )
        assert_allclose(
            fitted.aic[row], 2 * (p + q + seasonal_q + model.mean + 1 - fitted.loglik[row])
        )


@pytest.mark.slow
def test_long_memory_is_chosen_where_it_is():
    model, keys = arima.Model(fractional=True), jax.random.split(jax.random.key(0), 16)
    y = np.concatenate([arima.simulate(keys, model, arima.Params(d=d), 500) for d in (0.35, 0.0)])
    chosen = arima.select(y, fractional=True, max_order=(1, 1, 1), criterion="bic")
    assert chosen.fractional[:16].mean() > 0.6
    assert chosen.fractional[16:].mean() < 0.2
    fitted = arima.fit(y, chosen)
    assert_allclose(
        fitted.params.d[chosen.fractional & (np.arange(32) < 16)].mean(), 0.35, atol=0.05
    )
    assert not fitted.params.d[~chosen.fractional].any()


def test_residual_tests_equal_statsmodels():
    residuals = np.random.default_rng(0).standard_t(5, 80)
    found = arima.diagnose(np.pad(residuals, 3, constant_values=np.nan), 12, 2)
    assert_allclose(
        [found.ljung_box, found.ljung_box_pvalue],
        acorr_ljungbox(residuals, [12], model_df=2).iloc[0],
    )
    assert_allclose([found.jarque_bera, found.jarque_bera_pvalue], jarque_bera(residuals)[:2])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"order": (1, 1)}, "three orders"),
        ({"seasonal": (0, 1, 1)}, "period is 1"),
        ({"criterion": "hq"}, "'aicc'"),
        ({"groups": [0]}, "one for each"),
    ],
)
def test_a_wrong_argument_names_its_cure(options, message):
    with pytest.raises(ValueError, match=message):
        arima.select(np.ones(30), **options)
