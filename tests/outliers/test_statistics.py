"""The t-value of every kind at every date, against dense generalised least squares."""

from functools import partial

import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import linalg

from jaxts.arima import Model, Params
from jaxts.arima.estimation import Criterion
from jaxts.arima.layout import Layout
from jaxts.arima.params import as_params
from jaxts.arima.sample import prepare
from jaxts.outliers import Kind
from jaxts.outliers.candidates import Candidates
from jaxts.outliers.kinds import as_kinds
from jaxts.outliers.patterns import Patterns
from tests.support import dense
from tests.support.models import AIRLINE, AIRLINE_PARAMS, with_missing

LENGTH = 64


@partial(jax.jit, static_argnums=(2, 3))
@partial(jax.vmap, in_axes=(0, None, None, None))
def t_values(y, params, model, exact):
    sample = prepare(y, model, layout=Layout(gaps=exact), to_estimate=False)
    patterns = Patterns.of(as_kinds(Kind), jax.numpy.array(0.7), sample)
    candidates = Candidates.of(Criterion(exact), sample, params, patterns)
    scores = candidates.patterns.correlate(candidates.weigh(sample.y)) * sample.scale
    return scores / candidates.information**0.5, candidates.allowed


def assert_gls(values, allowed, y, precision, model, params):
    allowed = np.asarray(allowed)
    assert allowed[Kind.AO, [0, len(y) - 1]].all()
    assert allowed.sum() > 4 * np.isfinite(y).sum()
    places = np.argwhere(allowed)
    x = np.array([dense.outlier_column(Kind(k).name, s, len(y), model, params) for k, s in places])
    expected = x @ precision @ np.nan_to_num(y) / np.sqrt(np.sum(x @ precision * x, axis=1))
    assert_allclose(np.asarray(values)[allowed], expected, rtol=0, atol=1e-8)


@pytest.mark.parametrize(
    ("model", "params"),
    [
        (AIRLINE, AIRLINE_PARAMS),
        (AIRLINE, Params(ma=[-0.2], seasonal_ma=[-1.0])),
        (Model((2, 0, 1), (1, 0, 0, 4)), Params(ar=[1.2, -0.3], ma=[0.3], seasonal_ar=[0.5])),
        (Model((1, 1, 0), (0, 0, 0, 4), fractional=True), Params(ar=[0.6], d=0.3)),
    ],
    ids=["airline", "unit root", "stationary", "fractional"],
)
def test_exact_statistics(model, params):
    y = dense.simulate(np.random.default_rng(0), model, params, LENGTH)
    batch = np.stack([y, with_missing(y, slice(-9, None)), with_missing(y, [1, 6, 30, 31, 62])])
    results = t_values(batch, as_params(params, model), model, True)
    for series, values, allowed in zip([y, y[:-9], batch[2]], *results, strict=True):
        assert_gls(
            values, allowed, series, dense.precision(series, model, params)[0], model, params
        )


@pytest.mark.parametrize("differences", [0, 2])
def test_circulant_statistics(differences):
    model = Model((1, differences, 1), (0, 0, 0, 4), fractional=True)
    params = Params(ar=[0.6], ma=[-0.3], d=0.1)
    y = dense.simulate(np.random.default_rng(1), model, params, LENGTH)
    batch = np.stack([y, with_missing(y, slice(-9, None))])
    results = t_values(batch, as_params(params, model), model, False)
    for series, values, allowed in zip([y, y[:-9]], *results, strict=True):
        matrix = dense.difference_matrix(model, len(series))
        z = np.exp(-2j * np.pi * np.arange(len(matrix)) / len(matrix))
        inverse_spectrum = np.abs((1 - 0.6 * z) / (1 - 0.3 * z)) ** 2 * np.abs(1 - z) ** 0.2
        precision = matrix.T @ linalg.circulant(np.fft.ifft(inverse_spectrum).real) @ matrix
        assert_gls(values, allowed, series, precision, model, params)
