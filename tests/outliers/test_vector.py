import numpy as np
import pytest
from numpy.testing import assert_allclose
from statsmodels.tsa.api import VAR

from jaxts import Status, outliers
from jaxts.outliers.vector.kurtosis import extreme_projections

PHI = np.array([[0.6, 0.2, 0], [-0.3, 0.5, 0.1], [0, 0.2, -0.5]])
KINDS = ["AO", "IO", "LS", "TC"]


def carry(shocks):
    y = shocks.copy()
    for date in range(1, y.shape[-1]):
        y[..., date] += y[..., date - 1] @ PHI.T
    return y


def draw(count, length=120):
    return carry(np.random.default_rng(0).normal(size=(count, 3, length)))


def test_statistics_equal_dense_gls_and_planted_outliers_come_back():
    y, dates = draw(3), np.arange(120)
    omega = np.array([[14.0], [-14], [14]])
    y[1] += (
        omega * (dates == 30)
        + carry(-omega * (dates == 60))
        + omega * 0.7 ** np.abs(dates - 90) * (dates >= 90)
    )
    y[2, :, 50] = np.nan
    found = outliers.detect_var(y, 2, KINDS, alpha=0.01, max_outliers=4)
    assert found.index[1].tolist() == [30, 60, 90, -1]
    assert found.kind[1].tolist() == [0, 1, 3, -1]
    assert_allclose(found.size[1, :3], omega.T * [[1], [-1], [1]], atol=3)
    assert_allclose(found.cleaned[1], draw(3)[1], atol=3.5)
    assert found.status.tolist() == [0, 0, Status.HAS_GAPS]

    peer = VAR(y[0].T).fit(2)
    polynomial, precision = [np.eye(3), *-peer.coefs], np.linalg.inv(peer.sigma_u_mle)
    for date in (2, 50, 118, 119):
        for row, rate in enumerate([0, None, 1, 0.7]):
            shape = np.where(dates >= date, float(rate or 0) ** np.abs(dates - date), 0)
            terms = polynomial[:1] if rate is None else polynomial
            trace = sum(
                np.multiply.outer(shape[2 - lag : 120 - lag], term)
                for lag, term in enumerate(terms)
            )
            score = np.einsum("tij,ik,tk->j", trace, precision, peer.resid)
            information = np.einsum("tij,ik,tkl->jl", trace, precision, trace)
            assert_allclose(
                found.first_pass[0, row, date], score @ np.linalg.solve(information, score)
            )


def test_kurtosis_projections_are_white_and_find_both_extremes():
    random = np.random.default_rng(0)
    sources = np.stack(
        [random.laplace(size=5000), random.uniform(size=5000), random.normal(size=5000)]
    )
    found = extreme_projections(random.normal(size=(3, 3)) @ sources, np.ones(5000, bool))
    assert_allclose(np.cov(found[:3], bias=True), np.eye(3), atol=1e-9)
    assert abs(np.corrcoef(found[0], sources[0])[0, 1]) > 0.99
    assert abs(np.corrcoef(found[3], sources[1])[0, 1]) > 0.99


@pytest.mark.slow
@pytest.mark.parametrize("detect", [outliers.detect_var, outliers.detect_kurtosis])
def test_false_alarms_stay_within_alpha_and_outliers_are_found(detect):
    """1,000 series, so that a rate of 5% has a standard error of 0.7 points."""
    y = draw(1000)
    assert 0.02 < np.mean(detect(y).index[:, 0] >= 0) < 0.07
    y[:, :, 60] += [4, -4, 4]
    assert np.mean((detect(y).index == 60).any(1)) > 0.95
