import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from statsmodels.multivariate.pca import PCA

from jaxts import factor
from jaxts.factor.clear_count import clear_count
from tests.factor.panels import draw


def test_the_criteria_equal_statsmodels_and_the_eigenvalues():
    x = draw(0, 12, 30, 2)[0]
    found, values = factor.criteria(x, 5), np.linalg.eigvalsh(np.cov(x))[::-1]
    peer = PCA(x.T, ncomp=5, standardize=False).ic - np.log(x.size)
    assert_allclose(np.stack([found.icp1, found.icp2, found.icp3], 1), peer)
    assert_allclose(found.ratio[1:], values[:5] / values[1:6])
    assert_allclose(found.share[1:], values.cumsum()[:5] / values.sum())
    assert_allclose(found.share_floor[2], (values[:2].sum() + 10 * values[-1]) / values.sum())
    assert factor.count(x, 5, "share", share=found.share[2] + 0.01) == 3


def test_lags_give_bartletts_spectral_matrix():
    x = draw(0, 6, 40, 2)[0].cumsum(1)
    z = x - x.mean(1, keepdims=True)
    weights = np.maximum(1 - np.abs(np.subtract.outer(np.arange(40), np.arange(40))) / 4, 0)
    values = np.linalg.eigvalsh(z @ weights @ z.T)[::-1]
    assert_allclose(factor.criteria(x, 3, lags=3).share[1:], values.cumsum()[:3] / values.sum())


@pytest.mark.parametrize(("criterion", "most"), [("icp2", 8), ("icp3", 14)])
def test_the_shortcut_never_changes_the_count(criterion, most):
    """Factors of every strength, from the edge of detection to 10,000 times the noise."""
    random = np.random.default_rng(1)
    noise, loadings, factors = draw(0, 40, 60, 0, 600)[0], *draw(1, 40, 60, 11, 600)[1:]
    strengths = np.exp(
        random.uniform(-2.5, random.choice([-1, 0, 1, 9], (600, 1, 1)), (600, 1, 11))
    )
    x = (
        loadings * strengths * (np.arange(11) < random.integers(0, 12, (600, 1, 1)))
    ) @ factors + noise
    squares = np.linalg.svd(x - x.mean(2, keepdims=True), compute_uv=False) ** 2
    left = squares[:, ::-1].cumsum(1)[:, ::-1][:, : most + 1]
    penalty = {"icp2": 100 / 2400 * np.log(40), "icp3": np.log(40) / 40}[criterion]
    expected = np.argmin(np.log(left) + penalty * np.arange(most + 1), 1)
    assert len(set(expected)) > 7
    assert_array_equal(factor.count(x, most, criterion), expected)


def test_the_shortcut_proves_a_clear_count():
    count, is_proved = clear_count(draw(0, 50, 200, 4)[0], np.float64(0.025 * np.log(50)), 0, 8)
    assert (count, is_proved) == (4, True)


def test_holes_are_not_counted_as_factors():
    x = draw(0, 40, 60, 3, 40)[0]
    x[:20, :12, :30] = np.nan
    x[20:][np.random.default_rng(1).random(x[20:].shape) < 0.25] = np.nan
    x[0], x[1], x[2] = np.nan, draw(1, 40, 60, 0)[0], draw(2, 40, 60, 2, noise=0)[0]
    assert factor.count(x, 8).tolist() == [-1, 0, 2] + [3] * 37
