"""Moving averages against the MDFA package, dense least squares and the exact optimum."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import linalg, optimize

from benchmarks.direct_filter import NumpyDesign
from jaxts import Status, dfa, filters
from tests.support.models import reference, row
from wildi_design import AIRLINE, AR, PROCESSES, QUASI_AIRLINE, TARGET

DESIGN, SHORT = dfa.MovingAverage(31), dfa.MovingAverage(8)
X, Z = AR.draw(np.random.default_rng(0), 2, 120)
GRID = np.arange(61) * np.pi / 60
COUNTS = np.r_[1, np.full(59, 2), 1]
W = COUNTS * np.abs(np.fft.rfft(X) / 120) ** 2
WAVES = np.exp(-1j * np.outer(GRID, np.arange(8)))
WANTED = np.cos(np.outer(GRID, np.arange(-30, 31))) @ TARGET.weights


def draw(process):
    return process.draw(np.random.default_rng(1), 200)


def least_squares(rows, goal, penalty=None):
    rows, goal = np.r_[rows.real, rows.imag], np.r_[goal.real, goal.imag]
    return np.linalg.solve(rows.T @ rows + (0 if penalty is None else penalty), rows.T @ goal)


@pytest.mark.parametrize("number", range(13))
def test_coefficients_match_the_mdfa_package(number):
    stored = reference("dfa")
    case = stored["cases"][number]

    def emphasis(frequencies):
        m = jnp.round(frequencies * 120 / np.pi) - 19
        if case["weight"] == "linear_squared":
            return (1 + case["eta"] * jnp.maximum(m, 0) / 200) ** 2
        return jnp.maximum(m, 1) ** (case["eta"] / (1 + (case["weight"] == "half_power")))

    fit = dfa.fit(
        stored["x"],
        filters.low_pass(np.pi / 6) if case["target"] == "lowpass" else filters.forecast(0),
        dfa.MovingAverage(case["L"]),
        timeliness=case["lambda"],
        lag=case["lag"],
        emphasis=emphasis if case["eta"] else None,
        explanatory=stored["z"] if "z" in case["inputs"] else None,
        **{name: np.squeeze(case[name]) for name in ("level", "shift") if name in case},
    )
    assert_allclose(fit.filter.weights, np.squeeze(list(case["coef"].values())), atol=1e-8)
    if "peer_criterion" in case:
        assert_allclose(fit.loss * 120 / 121, case["peer_criterion"], rtol=1e-8)


@pytest.mark.parametrize(
    ("process", "optimum", "limit"),
    list(
        zip(
            PROCESSES,
            [0.12783, 0.12309, 0.04490, 0.19178],
            [0.155, 0.152, 0.064, 0.24],
            strict=True,
        )
    ),
)
def test_true_revision_variances(process, optimum, limit):
    assert_allclose(process.least_variance(), optimum, atol=1e-5)
    truth = process.spectrum()
    assert_allclose(dfa.fit(truth, TARGET, dfa.MovingAverage(181)).criterion, optimum, atol=1e-5)
    fit = dfa.fit(draw(process), TARGET, DESIGN, process.model.differencing)
    true = dfa.criterion(fit.filter, truth, TARGET).value
    assert optimum < true.min() < true.mean() < limit


def test_dfa_iii_matches_plain_numpy_and_meets_its_constraints():
    y = draw(AIRLINE)
    fit = dfa.fit(y, TARGET, DESIGN, (1, 12))
    weights, criterion, delay = NumpyDesign((1, 12), 180, 31).solve(y[7])
    assert_allclose(fit.filter.weights[7], weights, atol=1e-8)
    assert_allclose(fit.criterion[7], criterion, rtol=1e-8)
    # The plain version takes the delay just beside each frequency.
    assert_allclose(fit.delay_part[7], delay, rtol=5e-3)
    assert_allclose(fit.amplitude_part + fit.delay_part, fit.criterion)
    roots = np.arange(7) * np.pi / 6
    assert np.abs(filters.response(fit.filter, roots) - TARGET(roots)).max() < 1e-9
    assert np.abs(fit.filter.weights @ np.arange(31)).max() < 1e-9
    assert_allclose(dfa.criterion(fit.filter, y, TARGET).value, fit.criterion, rtol=1e-6)


def test_a_lag_reaches_its_own_optimum_and_a_missed_root_costs_everything():
    truth = AIRLINE.spectrum()
    fit = dfa.fit(truth, TARGET, dfa.MovingAverage(181), lag=3)
    assert_allclose(fit.criterion, 0.02345, atol=1e-5)
    assert dfa.criterion(filters.finite([0.5, 0.5]), truth, TARGET).value == np.inf


def test_units_padding_and_bad_neighbours_change_nothing():
    y, dates = draw(AIRLINE)[0], np.arange(190)
    good = np.r_[np.full(7, np.nan), y, np.full(3, np.nan)]
    series = {
        Status.OK: 1e-30 * (good + 1e3),
        Status.ALL_MISSING: np.nan * good,
        Status.HAS_GAPS: np.where(dates == 50, np.nan, good),
        Status.INFINITE: np.where(dates == 50, np.inf, good),
        Status.CONSTANT: 0 * good + 3,
        Status.NOISELESS: 0 * good + dates,
        Status.TOO_SHORT: np.where(dates < 35, good, np.nan),
    }
    fit = dfa.fit(np.stack(list(series.values())), TARGET, DESIGN, (1, 12))
    assert_array_equal(fit.status, list(series))
    assert np.isnan(fit.filter.weights[1:]).all()
    alone = row(dfa.fit(draw(AIRLINE), TARGET, DESIGN, (1, 12)), 0)
    assert_allclose(fit.filter.weights[0], alone.filter.weights, atol=1e-8)
    assert_allclose(fit.criterion[0], 1e-60 * alone.criterion, rtol=1e-8)


def test_timeliness_buys_speed_and_smoothness_damps_the_stop_band():
    y, strengths = draw(QUASI_AIRLINE)[:60, None], np.array([[0, 1, 4, 16, 0], [0, 0, 0, 0, 3.0]])
    filter = dfa.fit(y, TARGET, DESIGN, (12,), *strengths).filter
    shifts = filters.time_shift(filter, np.linspace(0, np.pi / 9, 12)).mean((0, 2))
    assert np.all(np.diff(shifts[:4]) < -0.2)
    leak = np.mean(filters.amplitude(filter, np.linspace(1, np.pi, 12)) ** 2, (0, 2))
    assert leak[4] < leak[0] / 2


def test_the_printed_delay_penalty_and_the_automatic_choice():
    def delay(weights):
        response = WAVES @ weights
        return 2 * (np.abs(WANTED * response) - WANTED * response.real)

    def loss(weights, strength):
        return W @ (np.abs(WANTED - WAVES @ weights) ** 2 + strength * delay(weights))

    plain = least_squares(np.sqrt(W)[:, None] * WAVES, np.sqrt(W) * WANTED + 0j)
    passed = W * (np.abs(WANTED) > 0.1)
    tau = passed @ delay(plain) / (passed @ (np.abs(WANTED * (WAVES @ plain)) * GRID**2))
    fit = dfa.fit(X, TARGET, SHORT, timeliness="auto", exact_delay=True)
    best = optimize.minimize(loss, plain, (tau,), tol=1e-10)
    assert_allclose(fit.loss, best.fun, rtol=1e-7)
    assert_allclose(fit.filter.weights, best.x, atol=1e-4)


def test_regularisation_of_two_inputs_matches_dense_least_squares():
    strengths = dfa.Regularization(decay=0.3, decay_rate=0.2, smooth=0.5, cross=0.7)
    fit = dfa.fit(X, TARGET, SHORT, explanatory=1e3 * Z, regularization=strengths)
    sizes = np.sqrt([np.mean(X**2), np.mean(Z**2)])
    x, z = np.sqrt(COUNTS) * np.fft.rfft([X, Z]) / (120 * sizes[:, None])
    growth, bends = 1.2 ** (2 * np.arange(8)), np.diff(np.eye(8), 2, axis=0)
    own = 0.3 * np.diag(growth / growth.mean()) + 0.5 * bends.T @ bends
    penalty = linalg.block_diag(own, own) + 0.7 * np.kron(np.eye(2) - 0.5, np.eye(8))
    weights = least_squares(np.c_[x[:, None] * WAVES, z[:, None] * WAVES], x * WANTED, penalty)
    weights = weights.reshape(2, 8) * (sizes[0] / sizes / [1, 1e3])[:, None]
    assert_allclose(fit.filter.weights, weights, atol=1e-10)
    output = filters.apply(fit.filter, X, explanatory=1e3 * Z)
    expected = np.convolve(X, weights[0], "valid") + np.convolve(1e3 * Z, weights[1], "valid")
    assert_allclose(output[7:], expected, atol=1e-9)


def test_a_callers_penalty_is_added_to_the_loss():
    fit = dfa.fit(X, TARGET, SHORT, penalty=lambda filter: 0.4 * jnp.sum(filter.weights**2))
    ridge = least_squares(np.sqrt(W)[:, None] * WAVES, np.sqrt(W) * WANTED + 0j, 0.4 * np.eye(8))
    assert_allclose(fit.filter.weights, ridge, atol=1e-5)


def test_a_hybrid_adds_a_multiple_of_the_targets_past():
    past = TARGET.weights[28:]
    shifted = np.sqrt(W) * WANTED * np.exp(-2j * GRID)
    rows = np.c_[WAVES, np.exp(-1j * np.outer(GRID, np.arange(33))) @ past]
    *taps, factor = least_squares(np.sqrt(W)[:, None] * rows, shifted)
    weights = dfa.fit(X, TARGET, SHORT, lag=2, hybrid=True).filter.weights
    assert_allclose(weights[:33], factor * past + np.pad(taps, (0, 25)), atol=1e-9)


def test_gradients_reach_the_settings_and_the_cut_offs():
    def summary(settings):
        target = filters.ideal_trend(*settings[2:], half_length=30)
        fit = dfa.fit(X.cumsum(), target, SHORT, (1,), *settings[:2])
        return jnp.sum(fit.filter.weights * np.sin(np.arange(8)))

    point, both = np.array([2.0, 1.0, 0.35, 0.45]), jax.jit(jax.value_and_grad(summary))
    steps = [(both(point + step)[0] - both(point - step)[0]) / 2e-6 for step in 1e-6 * np.eye(4)]
    assert_allclose(both(point)[1], steps, rtol=1e-5)


def test_a_target_that_jumps_at_a_unit_root_or_has_bad_traced_edges_is_refused():
    fit = dfa.fit(X, filters.low_pass([np.pi / 2, 1.5]), SHORT, (4,))
    assert_array_equal(fit.status, [Status.BAD_SETTING, Status.OK])
    swapped = jax.jit(lambda edge: filters.ideal_trend(edge, 0.2, 3).weights)(0.4)
    assert np.isnan(swapped).all()


def test_a_function_may_close_over_the_variable_of_a_gradient():
    def gain(width):
        return filters.amplitude(lambda frequencies: jnp.exp(-width * frequencies), 0.5)

    assert_allclose(jax.grad(gain)(2.0), -0.5 * np.exp(-1))


def test_a_large_mean_costs_float32_nothing():
    y = np.float32(X + 2000)
    single, double = (dfa.fit(values, TARGET, DESIGN) for values in (y, y.astype(float)))
    assert_allclose(single.filter.weights, double.filter.weights, atol=1e-3)


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"design": SHORT, "differencing": (12,)}, ValueError, "too few weights for its 12"),
        ({"design": dfa.ZeroPole(3), "differencing": (12,)}, ValueError, "pass 7"),
        ({"design": 31}, TypeError, r"dfa\.MovingAverage\(31\)"),
        ({"differencing": 12}, TypeError, "lags of the differences"),
        ({"differencing": (1,), "level": 1}, ValueError, "already gives"),
        ({"timeliness": -1}, ValueError, "0 or more"),
        ({"lag": 0.5}, ValueError, "whole number"),
        ({"explanatory": Z[:50]}, ValueError, "explanatory has shape"),
        ({"design": dfa.ZeroPole(1), "explanatory": Z}, ValueError, "one input"),
        ({"hybrid": TARGET}, TypeError, "not a causal filter"),
    ],
)
def test_bad_arguments_say_what_to_pass(options, error, message):
    with pytest.raises(error, match=message):
        dfa.fit(X, TARGET, **{"design": DESIGN} | options)
