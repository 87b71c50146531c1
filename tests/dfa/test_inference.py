"""Sampling errors and the choice of a design, against dense algebra and simulation."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from jaxts import Status, dfa, filters
from tests.support.models import row
from wildi_design import AIRLINE, AR, TARGET

DESIGN = dfa.MovingAverage(31)


@pytest.fixture(scope="module")
def airline():
    """The inference on 2,000 series, and the best filter of the design."""
    found = dfa.infer(AIRLINE.draw(np.random.default_rng(0), 2000), TARGET, DESIGN, (1, 12))
    return found, dfa.fit(AIRLINE.spectrum(), TARGET, DESIGN)


def test_intervals_cover_and_the_wald_test_holds_its_size(airline):
    found, best = airline
    weights = best.filter.weights
    assert 0.93 < np.mean(np.abs(found.parameters - weights) < 1.96 * found.stderr) < 0.97
    assert 0.03 < np.mean(dfa.wald_test(found, np.eye(31)[:3], weights[:3]).pvalue < 0.05) < 0.08


def test_the_mc_criterion_tracks_the_true_variance(airline):
    found, best = airline
    true = dfa.criterion(found.fit.filter, AIRLINE.spectrum(), TARGET).value
    assert_allclose(found.mc.mean(), true.mean(), rtol=0.07)
    at_best = dfa.criterion(best.filter, AIRLINE.draw(np.random.default_rng(0), 2000), TARGET).value
    assert_allclose(
        found.spurious_decrease.mean(), np.mean(at_best - found.fit.criterion), rtol=0.35
    )


def test_the_wald_statistic_leaves_out_what_the_constraints_imply(airline):
    found, rows = row(airline[0], 0), np.vstack([np.eye(31)[:2], np.ones(31)])
    gap = found.parameters[:2] - [0.2, 0.1]
    expected = gap @ np.linalg.solve(found.covariance[:2, :2], gap)
    implied, impossible = (dfa.wald_test(found, rows, [0.2, 0.1, level]) for level in (1, 0.9))
    assert_allclose([implied.statistic, implied.pvalue], [expected, stats.chi2.sf(expected, 2)])
    assert (implied.degrees, impossible.pvalue) == (2, 0)


def test_the_printed_sandwich_matches_dense_algebra():
    y, grid = AR.draw(np.random.default_rng(0), 1, 121)[0], np.arange(61) * 2 * np.pi / 121
    found = dfa.infer(y, TARGET, dfa.MovingAverage(5), window=1)
    weights = np.r_[1, np.full(60, 2)] * np.abs(np.fft.rfft(y) / 121) ** 2
    waves = np.exp(-1j * np.outer(grid, np.arange(5)))
    scores = (
        -2
        * (waves.T * (np.asarray(TARGET(grid)) - waves @ np.asarray(found.parameters)).conj()).real
    )
    inverse = np.linalg.inv(2 * (waves.conj().T * weights @ waves).real)
    spread = scores * weights**2 @ scores.T / 2
    assert_allclose(found.covariance, inverse @ spread @ inverse, atol=1e-12)
    assert_allclose(found.mc - found.fit.criterion, np.trace(spread @ inverse) * 121 / 116)


def test_a_zero_pole_filter_on_a_bound_has_no_covariance():
    y = AR.draw(np.random.default_rng(0), 16)
    found = dfa.infer(y, TARGET, dfa.ZeroPole(1, max_radius=0.87, starts=1))
    on_bound, singular = found.parameters[:, 1] > 0.87 - 1e-5, found.status == Status.SINGULAR
    assert on_bound.any()
    assert singular[on_bound].all()
    assert not singular.all()
    assert_array_equal(np.isnan(found.stderr).all(1), singular)


def test_cross_validation_scores_dates_that_the_fit_never_saw():
    y, design = AR.draw(np.random.default_rng(0), 1, 150)[0], dfa.MovingAverage(6)
    found = dfa.cross_validate(y, TARGET, design, holdout=1 / 3)
    weights = dfa.fit(y[:90], TARGET, design).filter.weights
    errors = np.convolve(y, weights)[90:120] - np.convolve(y, TARGET.weights, "same")[90:120]
    assert found.dates == 30
    assert_allclose(found.revision_variance, np.mean(errors**2))


@pytest.mark.parametrize("by", ["mc", "cross-validation"])
def test_selection_finds_the_length_that_a_series_needs(by):
    noise = np.random.default_rng(0).normal(size=(200, 301))
    y = noise[:, 1:] + np.repeat([0, 0.9], 100)[:, None] * noise[:, :-1]
    y[0] = np.nan
    designs = [dfa.MovingAverage(1), {"design": dfa.MovingAverage(12)}]
    found = dfa.select(y, filters.forecast(1), designs, by=by)
    assert (found.index[0], found.status[0]) == (-1, Status.ALL_MISSING)
    assert found.index[1:100].mean() < 0.25 < 0.9 < found.index[100:].mean()
    assert_array_equal(found.fit.filter.weights[1:, -1] != 0, found.index[1:] == 1)
