"""The level and time-shift tests, against plain NumPy, published critical values and their size."""

import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.linalg import cholesky, solve_triangular, toeplitz

import unit_root_tests as study
from jaxts import Status, filters
from jaxts.dfa.unit_roots import laws, level_test, time_shift_test

# Batches of one shape share a compiled program.
COUNT, LENGTH = 1000, 180
FIXED_COUNT, AIRLINE_COUNT = 100, 800


def draw(process, period=1, count=COUNT):
    return process.draw(np.random.default_rng(0), count, LENGTH, period)


@pytest.fixture(scope="module")
def monthly():
    """Series with a fixed season, then airline series of which the last is short; their tests."""
    fixed = draw(study.TWICE_SUMMED, count=FIXED_COUNT) + np.resize(np.arange(12.0) ** 2, LENGTH)
    y = np.r_[fixed, draw(study.AIRLINE, 12, AIRLINE_COUNT)]
    y[-1, :7] = y[-1, -40:] = np.nan
    return y, jax.device_get(time_shift_test(y, 12))


def least_squares(regressors, response):
    coefficients = np.linalg.lstsq(regressors, response)[0]
    return coefficients, np.mean((response - regressors @ coefficients) ** 2)


def dickey_fuller_rows(x, lags, first):
    steps, rows = np.diff(x), np.arange(first, len(x) - 1)
    return np.column_stack([x[rows], *(steps[rows - j] for j in range(1, lags + 1))]), steps[rows]


def plain_mz_alpha(x, trend=None):
    length = len(x)
    terms = np.column_stack([np.ones(length)] + ([] if trend is None else [trend]))
    limit, criteria = min(int(12 * (length / 100) ** 0.25), length // 8), []
    for lags in range(limit + 1):
        rows, steps = dickey_fuller_rows(x - terms @ least_squares(terms, x)[0], lags, limit)
        beta, variance = least_squares(rows, steps)
        penalty = lags + np.sum((beta[0] * rows[:, 0]) ** 2) / variance
        criteria.append(np.log(variance) + 2 * penalty / len(steps))
    lags = np.argmin(criteria)
    quasi = np.eye(length) - (1 - (7 if trend is None else 13.5) / length) * np.eye(length, k=-1)
    x = x - terms @ least_squares(quasi @ terms, quasi @ x)[0]
    rows, steps = dickey_fuller_rows(x, lags, lags)
    beta, variance = least_squares(rows, steps)
    stderr = np.sqrt(variance * np.linalg.inv(rows.T @ rows)[1:, 1:].sum())
    long_run = variance / max(abs(1 - beta[1:].sum()), stderr) ** 2
    return (x[-1] ** 2 / length - long_run) / (2 * np.sum(x[:-1] ** 2) / length**2), lags


def whitened_sum(steps, ma, period):
    covariances = np.zeros(len(steps))
    covariances[[0, period]] = 1 + ma**2, ma
    root = cholesky(toeplitz(covariances), lower=True)
    return np.r_[0, solve_triangular(root, steps, lower=True).cumsum()]


def plain_eta_prime(x, target, lags):
    """The book's sums over frequencies, with its first stage as a weighted regression."""

    def periodogram(series):
        return np.abs(np.fft.fft(series) / len(series)) ** 2

    def grid(count):
        # Just off zero, where the ratios below have their limits.
        return np.r_[1e-5, 2 * np.pi * np.arange(1, count) / count]

    def wanted(omega):
        return np.cos(np.outer(omega, np.arange(len(target)) - len(target) // 2)) @ target

    def fitted(omega):
        z = np.exp(-1j * omega)
        return 1 + (1 - z) * np.polyval(free[::-1], z)

    def g(omega):
        excess = wanted(omega) * fitted(omega).real - np.abs(fitted(omega)) ** 2
        return excess / (2 * np.sin(omega / 2)) ** 2

    steps, length = np.diff(x), len(x)
    omega, weight = grid(len(steps)), np.sqrt(periodogram(steps))
    rows = weight[:, None] * np.exp(-1j * np.outer(omega, np.arange(24)))
    goal = weight * (wanted(omega) - 1) / (1 - np.exp(-1j * omega))
    free = least_squares(np.r_[rows.real, rows.imag], np.r_[goal.real, goal.imag])[0]

    raw, response = periodogram(x), fitted(grid(length))
    gain = raw @ (wanted(grid(length)) * response.real) / (raw @ np.abs(response) ** 2)
    integral = 2 * np.pi * g(np.pi * (np.arange(500) + 0.5) / 500).mean()
    eta = length / integral * (gain - 1 - periodogram(steps) @ g(omega) / np.mean(x**2))
    window = toeplitz(np.maximum(1 - np.arange(len(steps)) / (lags + 1), 0))
    return np.pi * eta - length * (steps @ window @ steps / len(steps)) / (2 * np.mean(x**2))


def test_mz_alpha_matches_plain_regressions_at_each_series_own_length():
    y = np.r_[
        draw(study.Process("", 1, ma=-0.6), count=COUNT - 20), draw(study.TWICE_SUMMED, count=20)
    ]
    y[0, :70] = y[1, 40:] = y[2, :9] = y[2, -50:] = np.nan
    result = jax.device_get(level_test(y))
    for row in [*range(5), *range(-20, 0)]:
        statistic, lags = plain_mz_alpha(y[row][~np.isnan(y[row])])
        assert result.lags[row] == lags
        assert_allclose(result.statistic[row], statistic, rtol=1e-7)


def test_a_drift_matches_plain_detrending():
    y = draw(study.WALK, count=1)[0]
    result = level_test(np.r_[np.nan, y + 50 + 3 * np.arange(LENGTH), np.nan], drift=True)
    assert_allclose(result.statistic, plain_mz_alpha(y, np.arange(LENGTH))[0], rtol=1e-7)


def test_eta_prime_matches_the_sums_over_frequencies():
    y = draw(study.QUASI_AIRLINE, 4, 1)[0]
    result = level_test(np.r_[np.nan, y, np.nan, np.nan], 4, method="eta_prime", max_lags=12)
    target = filters.ideal_trend(np.pi / 9, np.pi / 7, 30).weights
    expected = plain_eta_prime(np.convolve(y, np.ones(4), "valid"), np.asarray(target), 12)
    assert_allclose(result.statistic, expected, rtol=1e-5)


def test_the_stored_laws_match_published_values_and_long_random_walks():
    def pvalues(values, method, drift=False):
        return jax.jit(jax.vmap(lambda value: laws.pvalue(value, method, drift)))(np.array(values))

    # Fuller's table for T(ρ - 1) with no constant, which is rounded and was itself simulated.
    published = pvalues([-13.8, -10.5, -8.1, -5.7, 0.93, 1.28], "mz_alpha")
    assert_allclose(published, [0.01, 0.025, 0.05, 0.1, 0.9, 0.95], rtol=0.05)

    walks = np.random.default_rng(0).normal(size=(10_000, 500)).cumsum(1)
    # The constant drops out of the limit, but only at the slow rate 13.5² / T.
    terms = np.arange(1.0, 501)[:, None]
    quasi = np.eye(500) - (1 - 13.5 / 500) * np.eye(500, k=-1)
    detrended = walks - walks @ (np.linalg.pinv(quasi @ terms) @ quasi).T @ terms.T
    eta = walks[:, -1] ** 2 / (2 * np.pi * np.mean(walks**2, 1))
    mz_alpha = (detrended[:, -1] ** 2 - 500) / (2 * np.mean(detrended**2, 1))
    for uniform in (pvalues(eta, "eta"), pvalues(mz_alpha, "mz_alpha", True)):
        assert_allclose(np.mean(uniform < 0.05), 0.05, atol=0.007)
        assert_allclose(np.mean(uniform < 0.5), 0.5, atol=0.02)


@pytest.mark.parametrize("steps", [{}, {"ar": 0.5}, {"ma": -0.6}])
def test_the_default_holds_its_size(steps):
    pvalues = np.asarray(level_test(draw(study.Process("", 1, **steps))).pvalue)
    assert 0.03 < np.mean(pvalues < 0.05) < 0.08


def test_the_default_holds_its_size_on_the_airline_model(monthly):
    result = jax.tree.map(lambda field: field[FIXED_COUNT:], monthly[1])
    assert np.all(result.status == Status.OK)
    assert not result.fixed_season.any()
    assert 0.03 < np.mean(result.pvalue < 0.05) < 0.08
    assert_allclose(np.median(result.seasonal_ma), study.AIRLINE.seasonal_ma)


def test_the_seasonal_filter_matches_dense_algebra(monthly):
    y, result = monthly
    x = y[-1][~np.isnan(y[-1])]
    expected, _ = plain_mz_alpha(
        whitened_sum(np.diff(x[12:] - x[:-12]), result.seasonal_ma[-1], 12)
    )
    assert_allclose(result.statistic[-1], expected, rtol=1e-7)


def test_a_fixed_season_is_found_and_subtracted(monthly):
    y, result = monthly
    assert result.fixed_season[:FIXED_COUNT].mean() > 0.9
    row = np.argmax(result.fixed_season)
    steps, seasons = np.diff(y[row], 2), np.eye(12)[np.arange(LENGTH - 2) % 12]
    means = least_squares(seasons, steps)[0]
    expected, _ = plain_mz_alpha(np.r_[0, np.cumsum(steps - seasons @ (means - means.mean()))])
    assert_allclose(result.statistic[row], expected, rtol=1e-7)


def test_the_default_has_power_whatever_the_units_and_level():
    y = draw(study.SLOW_AR)
    result = jax.device_get(level_test(y))
    assert np.mean(result.pvalue < 0.05) > 0.55
    assert_allclose(level_test(1e-200 * (1e4 - y)).statistic, result.statistic, rtol=1e-6)


def test_bad_data_gets_a_status():
    y, dates = draw(study.WALK), np.arange(LENGTH)
    expected = [
        (Status.ALL_MISSING, np.nan),
        (Status.INFINITE, np.where(dates == 5, np.inf, y[0])),
        (Status.CONSTANT, 3.0),
        (Status.HAS_GAPS, np.where(dates == 5, np.nan, y[0])),
        (Status.TOO_SHORT, np.where(dates < 20, y[0], np.nan)),
        (Status.NOISELESS, 0.1 * dates),
        (Status.NOISELESS, np.sin(dates)),
    ]
    for row, (_, values) in enumerate(expected):
        y[row] = values
    result, bad = jax.device_get(level_test(y)), len(expected)
    assert_array_equal(result.status, [code for code, _ in expected] + [0] * (COUNT - bad))
    assert np.isnan([result.statistic[:bad], result.pvalue[:bad]]).all()
    assert np.all(result.lags[:bad] == -1)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"period": 0}, "period is 0"),
        ({"method": "adf"}, "method is 'adf'"),
        ({"max_lags": -1}, "max_lags is -1"),
        ({"method": "eta", "drift": True}, "no form with a drift"),
        ({"method": "eta", "max_lags": 4}, "uses no lags"),
        ({"target": filters.henderson(13)}, "uses no target"),
        ({"method": "eta", "target": filters.band_pass(0.2, 1.0, 12)}, "removes the level"),
        ({"method": "eta", "target": filters.forecast(1)}, "symmetric finite"),
    ],
)
def test_bad_arguments_raise(options, message):
    with pytest.raises(ValueError, match=message):
        level_test(np.arange(50.0), **options)
