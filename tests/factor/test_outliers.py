import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import linalg, stats

import baragona_design as design
from jaxts import Status, factor
from tests.factor.panels import draw, unequal


@pytest.mark.parametrize("shape", [(12, 60), pytest.param((40, 30), marks=pytest.mark.slow)])
def test_the_pooled_test_holds_its_size(shape):
    """1,200 panels, half with unequal noise, so the standard error is 0.6 points."""
    noise = np.where(np.arange(1200)[:, None, None] % 2, unequal(0, shape[0], 1200), 1) / 2
    found = factor.detect_outliers(draw(1, *shape, 2, 1200, noise)[0], 2, max_outliers=1, order=0)
    assert 0.03 < np.mean(found.index[:, 0] >= 0) < 0.08


def test_patches_and_huge_outliers_are_found_and_split():
    x = design.main(np.random.default_rng(0), 3, design.AS_READ)
    omega = np.zeros((3, 20, 200))
    omega[0, :, 98:101], omega[1, :, [0, 199]] = 1.0, 1.0
    omega[2, :, 10:70:10] = 1e4 * draw(1, 20, 6, 0)[0]
    x[0, 3, :50] = x[0, 5, 99] = np.nan
    found = factor.detect_outliers(x + omega, 4, 0.001, max_outliers=6)
    assert [[date for date in row if date >= 0] for row in found.index.tolist()] == [
        [98, 99, 100],
        [0, 199],
        [10, 20, 30, 40, 50, 60],
    ]
    assert (found.status == Status.OK).all()
    loadings = np.array(found.fit.loadings[1])
    zeta = 1 - design.AS_READ @ np.linalg.pinv(design.AS_READ) @ np.ones(20)
    assert np.linalg.norm(found.idiosyncratic_size[1, 0] - zeta) < 1.2
    assert_allclose(found.idiosyncratic_size[1] @ loadings, 0, atol=1e-9)
    assert_allclose(found.factor_size[1] @ loadings.T, found.common_size[1], atol=1e-9)
    assert_allclose(found.size[2], omega[2, :, 10:70:10].T, atol=5)
    assert_allclose(found.cleaned[2], x[2], atol=5)
    assert (np.isnan(found.cleaned[0]) == np.isnan(x[0])).all()


def test_many_equal_outliers_do_not_hide_each_other():
    x, dates = draw(0, 20, 60, 2, 2)[0], np.arange(3, 60, 7)
    x[0, :, dates] += 50
    x[1, 4, dates] += 500
    found = factor.detect_outliers(x, 2, 0.001, max_outliers=10, order=0)
    assert found.index.tolist() == [[*dates, -1]] * 2


def test_the_printed_method_equals_numpy():
    x = design.main(np.random.default_rng(0), 1, design.SURROGATE)[0]
    x[:, 99] += 1
    found = factor.detect_outliers(x, 4, method="chebyshev", interpolation="separate")
    z = x - x.mean(1, keepdims=True)
    values, vectors = np.linalg.eigh(z @ z.T / 200)
    assert_allclose(
        found.statistic, np.abs(vectors[:, :16].T @ z / values[:16, None] ** 0.5).max(0)
    )
    assert found.index[:2].tolist() == [99, -1]
    assert_allclose(found.idiosyncratic_size[0], vectors[:, :16] @ vectors[:, :16].T @ z[:, 99])

    score, dates = vectors[:, -1] @ z, np.setdiff1d(np.arange(4, 200), np.arange(99, 104))
    lags = np.column_stack([np.ones(200), *(np.roll(score, lag) for lag in range(1, 5))])
    weights = np.linalg.lstsq(lags[dates], score[dates])[0]
    polynomial = np.append(1, -weights[1:])
    size = polynomial @ (score - lags @ weights)[99:104] / (polynomial @ polynomial)
    assert_allclose(vectors[:, -1] @ found.common_size[0], size, rtol=1e-5)


def test_lagged_projections_cancel_the_factors_under_unequal_noise():
    loadings, normal = np.array([[1.0], [1], [1]]), np.random.default_rng(0).normal
    x = loadings * np.convolve(normal(size=20_000), np.ones(4) / 2, "same")
    x += [[0.2], [0.2], [2]] * normal(size=x.shape)
    leaks = [np.abs(factor.projections(x, 1, lag).directions @ loadings).max() for lag in (0, 1)]
    assert leaks[0] > 0.5
    assert leaks[1] < 0.1


def test_the_screen_follows_the_beta_law():
    x = draw(0, 4, 30, 1)[0]
    z = x - x.mean(1, keepdims=True)
    shares = np.sum(z * linalg.solve(z @ z.T, z), 0) * 30 / 29
    assert_allclose(factor.screen(x).pvalue, 1 - stats.beta.cdf(shares, 2, 12.5) ** 30)


def test_adequacy_has_the_papers_statistic_and_a_null_that_holds():
    x = design.small(np.random.default_rng(0), 1000)
    x[1, :, :3] = np.nan
    found, printed = factor.adequacy(x), factor.adequacy(x, null="printed")
    for row, start in ((0, 0), (1, 3)):
        band = np.fft.rfft(x[row, :, start:])[:, 13:25]
        matrix = band @ band.conj().T
        ratio = np.linalg.solve(matrix.real, matrix.imag)
        statistic = -(12 - 5 - 1.5) * np.log(np.linalg.det(np.eye(5) + ratio @ ratio))
        assert_allclose(printed.band_statistic[row, 1], statistic)
        assert_allclose(printed.band_pvalue[row, 1], stats.chi2.sf(statistic, 25))
    assert 0.03 < np.mean(found.pvalue < 0.05) < 0.08
    assert np.mean(printed.band_pvalue < 0.05) < 0.005
