"""Zero-pole filters against SciPy's response and search, and their true revision variance."""

import numpy as np
import optax
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import optimize, signal

from jaxts import Status, dfa, filters
from tests.support.models import row
from wildi_design import AIRLINE, AR, PROCESSES, TARGET

ONE_PAIR = dfa.ZeroPole(1, starts=1)
X = AR.draw(np.random.default_rng(0), 1)[0]
GRID = np.arange(91) * np.pi / 90
W = np.r_[1, np.full(89, 2), 1] * np.abs(np.fft.rfft(X) / 180) ** 2
WANTED = np.cos(np.outer(GRID, np.arange(-30, 31))) @ TARGET.weights


@pytest.mark.parametrize(
    ("process", "limit"),
    [
        pytest.param(process, limit, marks=[pytest.mark.slow] * (number > 1))
        for number, (process, limit) in enumerate(
            zip(PROCESSES, [0.155, 0.145, 0.066, 0.24], strict=True)
        )
    ],
)
def test_seven_pairs_are_stable_exact_and_near_the_optimum(process, limit):
    lags = process.model.differencing
    fit = dfa.fit(process.draw(np.random.default_rng(1), 104), TARGET, dfa.ZeroPole(7), lags)
    assert_array_equal(fit.status, Status.OK)
    true = dfa.criterion(fit.filter, process.spectrum(), TARGET).value
    assert process.least_variance() < true.min() < true.mean() < limit
    poles = [np.roots(section) for section in np.reshape(fit.filter.denominators, (-1, 3))]
    assert np.abs(poles).max() < 0.95 + 1e-6
    if lags:
        roots = np.arange(7) * np.pi / 6
        assert np.abs(filters.response(fit.filter, roots) - TARGET(roots)).max() < 1e-9
    if process is AIRLINE:
        assert np.abs(filters.time_shift(fit.filter, 0.0)).max() < 1e-9
        y, first = process.draw(np.random.default_rng(1), 104)[0], row(fit, 0)
        grid = np.arange(1, 84) * 2 * np.pi / 167
        error = signal.freqz(first.filter.numerator, first.filter.denominator, grid)[1] - TARGET(
            grid
        )
        pseudo = dfa.periodogram(y, lags).pseudo_weights[1:]
        # Frequency zero is left out here, and adds little.
        assert 0.98 < pseudo @ np.abs(error) ** 2 / first.criterion <= 1 + 1e-9


def one_pair(point):
    zero, pole, angle, gain = point
    above, below = (np.array([1, -2 * r * np.cos(angle), r**2]) for r in (zero, pole))
    return gain * above * below.sum() / above.sum(), below


def plain_criterion(point):
    return W @ np.abs(signal.freqz(*one_pair(point), GRID)[1] - WANTED) ** 2


@pytest.mark.parametrize("optimizer", [None, optax.adam(optax.cosine_decay_schedule(0.1, 3000))])
def test_one_pair_reaches_scipys_minimum(optimizer):
    bounds = [(0, 0.999), (0, 0.95), (0, np.pi), (None, None)]
    best = optimize.minimize(plain_criterion, [0.5, 0.85, 0.15, 1], bounds=bounds, tol=1e-14)
    fit = dfa.fit(X, TARGET, ONE_PAIR, optimizer=optimizer)
    assert_allclose(fit.criterion, best.fun, rtol=1e-6)
    expected = signal.lfilter(*one_pair(best.x), X)
    assert_allclose(filters.apply(fit.filter, X, start="zero"), expected, atol=2e-3)


def test_a_level_and_a_shift_hold_exactly_in_a_hybrid():
    fit = dfa.fit(X, TARGET, ONE_PAIR, lag=4, level=0.9, shift=0.5, hybrid=True)
    weights = np.asarray(filters.impulse_response(fit.filter, 1000))
    assert_allclose([weights.sum(), weights @ np.arange(1000) / 0.9], [0.9, 4.5], atol=1e-9)


@pytest.mark.parametrize(
    "control",
    [
        {"design": dfa.ZeroPole(2, max_radius=0.9999, starts=1, variable_sampling=True)},
        {"regularization": dfa.Regularization(singularity=0.2)},
    ],
    ids=["variable sampling", "singularity penalty"],
)
def test_the_controls_keep_resonances_from_hiding_between_frequencies(control):
    y, free = (
        AR.draw(np.random.default_rng(2), 40, 60),
        dfa.ZeroPole(2, max_radius=0.9999, starts=1),
    )
    loose, held = (
        dfa.criterion(dfa.fit(y, TARGET, **options).filter, AR.spectrum(), TARGET).value
        for options in ({"design": free}, {"design": free} | control)
    )
    assert held.mean() < 0.8 * loose.mean()
