"""The panel fit and search against SciPy, dense GLS and known events."""

import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from benchmarks import plain_panel
from benchmarks.chen_design import EVENTS, MODEL, draw
from jaxts import Status, arima, outliers
from jaxts.outliers import Kind
from tests.support import dense

COUNT = 200
AR = arima.Model((1, 0, 0))


@pytest.fixture(scope="module")
def clean():
    y, x = draw(np.random.default_rng(0), COUNT, 15, 280, size=0)
    return y, x, jax.device_get(outliers.detect_panel(y, MODEL, x))


@pytest.mark.slow
def test_few_clean_panels_raise_an_alarm(clean):
    # The Monte Carlo error is 1.5 points.
    assert np.any(clean[2].index >= 0, (1, 2)).mean() <= 0.08


def test_a_clean_fit_is_the_minimum_that_scipy_finds(clean):
    y, x, found = clean
    fit = found.fit
    for row in np.flatnonzero(np.all(found.index < 0, (1, 2)))[:8]:
        plain = plain_panel.fit(y[row], x[row])
        ours = [*fit.params.ar[row], *fit.params.ma[row], fit.params.d[row]]
        assert_allclose(ours, plain.coefficients, atol=1e-4)
        assert_allclose(
            [*fit.beta[row], fit.params.variance[row]], [*plain.beta, plain.variance], 1e-5
        )


def test_standard_errors_match_the_spread(clean):
    fit = clean[2].fit
    pairs = (
        (fit.beta, fit.beta_stderr),
        (fit.params.ar, fit.stderr.ar),
        (fit.params.d, fit.stderr.d),
    )
    for values, errors in pairs:
        assert_allclose(np.median(errors), values.std(), rtol=0.2)


def test_the_events_of_chens_design_are_named_and_leave_the_estimates_as_without_them(clean):
    y, x = draw(np.random.default_rng(0), COUNT, 15, 280)
    found = jax.device_get(outliers.detect_panel(y, MODEL, x))
    pairs = (
        (fit.params.ar, fit.params.ma, fit.params.d, fit.beta) for fit in (found.fit, clean[2].fit)
    )
    for values, ideal in zip(*pairs, strict=True):
        assert abs(values.mean() - ideal.mean()) < 3 * ideal.std() / np.sqrt(COUNT)
    for unit, date, kind in EVENTS:
        hits = (found.index[:, unit] == date) & (found.kind[:, unit] == Kind[kind])
        assert hits.any(1).mean() > 0.93


@pytest.fixture(scope="module")
def ragged():
    """Panels 0 to 3: ordinary, then with a repeated, an absorbed and a rescaled regressor."""
    random = np.random.default_rng(2)
    x = random.normal(size=(8, 2, 150))
    y = dense.simulate(random, AR, arima.Params(ar=[0.5]), 150, 8) + [2, -1] @ x
    y += 10 * np.arange(8)[:, None]
    y[0, 0] += 9
    y[1, -1] -= 9
    y[2, 70:] += 6
    y[2, :20] = y[3, 100:] = y[2, [50, 51, 90]] = y[7] = np.nan
    y, x = np.stack([y] * 3 + [1e6 * y]), np.stack([x] * 4)
    x[1, :, 1], x[2, :, 1], x[3] = 3 * x[1, :, 0], np.arange(8)[:, None], x[3] / 1e6 + 1
    model = arima.Model((2, 0, 1))
    return y, x, jax.device_get(outliers.detect_panel(y, model, x, ["AO", "LS"], select="bic"))


def test_an_unbalanced_panel_shows_its_order_and_events_even_at_the_ends(ragged):
    found = jax.tree.map(lambda leaf: leaf[0], ragged[2])
    assert_array_equal(found.fit.order, [1, 0])
    assert_array_equal(found.index[:, :2].T, [[0, 149, 70] + [-1] * 5, [-1] * 8])
    assert_array_equal(found.status, [0] * 7 + [Status.ALL_MISSING])
    assert np.all(np.abs(found.fit.beta - [2, -1]) < 3 * found.fit.beta_stderr)
    assert_allclose(found.fit.effects[:7], 10 * np.arange(7), atol=0.8)


def test_sizes_and_filled_values_are_those_of_dense_gls(ragged):
    y, x, found = jax.tree.map(lambda leaf: leaf[0], ragged)
    params, explained = arima.Params(ar=found.fit.params.ar[:1]), found.fit.beta @ x[2, :, 20:]
    left, columns = y[2, 20:] - explained, np.array([np.ones(130), np.arange(130) >= 50])
    beta, errors, variance = dense.gls(left, columns, AR, params)
    assert_allclose([found.fit.effects[2], found.size[2, 0]], beta, rtol=1e-6)
    error = errors[1] * np.sqrt(found.fit.params.variance / variance)
    assert_allclose(found.tstat[2, 0], beta[1] / error, rtol=1e-6)
    filled = dense.fill(left - beta @ columns, AR, params)[0] + beta[0] + explained[np.isnan(left)]
    assert_allclose(found.cleaned[2, [50, 51, 90]], filled, rtol=1e-6)


def test_collinear_and_absorbed_regressors_get_a_status(ragged):
    fit = ragged[2].fit
    assert_array_equal(fit.status, [Status.OK, Status.COLLINEAR, Status.COLLINEAR, Status.OK])
    assert np.isnan(fit.beta[1:3]).all()


def test_the_units_of_measurement_do_not_matter(ragged):
    found = ragged[2]
    assert_array_equal(found.index[3], found.index[0])
    assert_allclose(found.fit.beta[3], 1e12 * found.fit.beta[0], rtol=1e-6)
