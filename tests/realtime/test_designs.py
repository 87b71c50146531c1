"""Real-time estimates against dense forecasts and the exact optimum, and their comparison."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import linalg

from jaxts import Status, dfa, filters, realtime
from jaxts.arima import Model, Params
from jaxts.realtime import averaging, candidates
from tests.support import dense
from tests.support.models import with_missing
from wildi_design import AIRLINE, TARGET

SHORT = filters.henderson(9)


def test_a_model_gives_the_target_on_the_series_extended_both_ways():
    model = Model((1, 1, 1), mean=True)
    params = Params(ar=[0.5], ma=[-0.8], mean=0.3)
    y = 20 + dense.simulate(np.random.default_rng(0), model, params, 30)
    design = realtime.from_model(model, params, SHORT)
    estimates = realtime.apply(design, np.stack([y, with_missing(y, 0, 1, 20, 29)]))
    for date in (1, 3, 12, 29):
        later = dense.fill(np.pad(y[: date + 1], (0, 4), constant_values=np.nan), model, params)[0]
        # Backwards in time the series has the same model, with the opposite drift.
        backwards = np.pad(y[date::-1], (0, 8), constant_values=np.nan)
        earlier = dense.fill(backwards, model, Params(ar=[0.5], ma=[-0.8], mean=-0.3))[0][::-1]
        assert_allclose(
            estimates[0, date], np.r_[earlier, y[: date + 1], later][-9:] @ SHORT.weights
        )
    assert np.flatnonzero(np.isnan(estimates[1])).tolist() == [0, 1, 29]
    ahead = dense.fill(np.pad(y[2:20], (0, 5), constant_values=np.nan), model, params)[0]
    assert_allclose(estimates[1, 20], np.r_[y[16:20], ahead] @ SHORT.weights)


def test_the_true_model_reaches_the_least_variance_and_the_average_comes_close():
    params, truth = Params(ma=[-0.6], seasonal_ma=[-0.5]), AIRLINE.spectrum()
    exact = realtime.from_model(AIRLINE.model, params, TARGET).filter
    assert_allclose(dfa.criterion(exact, truth, TARGET).value, AIRLINE.least_variance(), rtol=1e-4)

    y = AIRLINE.draw(np.random.default_rng(0), 64, 210)
    estimates = {
        "exact": filters.apply(exact, y),
        "auto": realtime.apply(realtime.design(y[:, :120], TARGET, 12), y),
    }
    scores = realtime.compare(estimates, y, TARGET, start=120)
    errors = (estimates["auto"] - filters.apply(TARGET, y))[:, 120:180]
    assert_allclose(scores["auto"].variance, np.mean(errors**2, 1))
    assert_allclose(
        scores["auto"].amplitude_part + scores["auto"].delay_part, scores["auto"].variance
    )
    assert 1 < scores["auto"].variance.mean() / scores["exact"].variance.mean() < 1.2


def test_the_candidates_likelihoods_are_those_of_dense_gaussians():
    y, models = np.random.default_rng(0).normal(size=40).cumsum(), candidates.candidates(4, 120)
    steps, logliks = np.diff(y), []
    for covariances in np.fft.irfft(np.exp(models.log_spectra))[:, :39]:
        matrix = linalg.toeplitz(covariances)
        squares = steps @ np.linalg.solve(matrix, steps)
        logliks.append(-(39 * np.log(squares) + np.linalg.slogdet(matrix)[1]) / 2)
    assert_allclose(averaging.average(y, 4, 120).evidence, np.logaddexp.reduce(logliks), rtol=1e-8)


def test_bad_series_get_a_status_and_gaps_are_bridged():
    y = np.tile(AIRLINE.draw(np.random.default_rng(0), 1, 120), (64, 1))
    y[0], y[1], y[2, 7], y[3, 5:], y[4, [30, 31, 90]] = np.nan, 2, np.inf, np.nan, np.nan
    design = realtime.design(y, TARGET, 12)
    failures = [Status.ALL_MISSING, Status.CONSTANT, Status.INFINITE, Status.TOO_SHORT]
    assert_array_equal(design.status[:6], [*failures, Status.OK, Status.OK])
    assert np.isnan(design.filter.weights[:4]).all()
    assert_allclose(design.filter.weights[4], design.filter.weights[5], atol=0.03)


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda y: realtime.design(y, filters.low_pass(1.0)), TypeError, "finite weights"),
        (lambda y: realtime.design(y, SHORT, method="x11"), ValueError, "'auto', 'model'"),
        (lambda y: realtime.design(y, SHORT, model=Model()), ValueError, "its own models"),
        (lambda y: realtime.apply(SHORT, y), TypeError, r"filters\.apply"),
        (lambda y: realtime.compare({"a": y[1:]}, y, SHORT), ValueError, "every date"),
    ],
)
def test_bad_arguments_say_what_to_pass(call, error, message):
    with pytest.raises(error, match=message):
        call(np.arange(30.0))
