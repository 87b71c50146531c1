"""Both forms of a kernel, with their derivatives, against SciPy and dense matrices."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from jax.test_util import check_grads
from numpy.testing import assert_allclose
from scipy import linalg, signal

from jaxts.arima.engines import airline
from jaxts.arima.engines.airline_loops import Lags
from jaxts.core import recursion


@pytest.mark.parametrize(("lag", "reverse"), [(1, False), (5, True)])
def test_a_recursion_is_scipys_filter_by_loop_and_by_doubling(lag, reverse):
    # So many values that XLA would share the loop's result among threads.
    x, rates = np.random.default_rng(0).normal(size=(600, 403)), np.linspace(-1, 1, 600)
    step = -1 if reverse else 1
    expected = [
        signal.lfilter([1], [1, *[0] * (lag - 1), -rate], row[::step])[::step]
        for row, rate in zip(x, rates, strict=True)
    ]
    kernel = recursion._kernel(lag, reverse)
    for form in (kernel, kernel.definition):
        assert_allclose(jax.jit(jax.vmap(form))(x, rates)[0], expected, atol=1e-11)


def test_a_recursion_has_second_derivatives_in_both_modes():
    x = np.random.default_rng(0).normal(size=9)
    check_grads(jax.jit(lambda x, rate: recursion.accumulate(x, rate, 2)), (x, 0.7), order=2)


def dense_forms(x, ma, count):
    """Return the two forms, Kx and the residuals for period 4, from `count` - 1 differences."""
    n, weights = int(count) - 1, np.convolve([1, ma[0]], [1, 0, 0, 0, ma[1]])
    column = np.pad(np.correlate(weights, weights, "full")[5:], (0, n))[:n]
    root = linalg.cholesky(linalg.toeplitz(column), lower=True)
    differencing = np.diff(np.eye(len(x)), axis=0)
    whitening = linalg.solve(root, (differencing[4:] - differencing[:-4])[:n])
    errors = whitening @ x
    forms = np.array([errors @ errors, 2 * np.log(np.diag(root)).sum()])
    return forms, errors @ whitening, np.pad(errors, (5, len(x) - n - 5))


def test_the_airline_engine_is_dense_algebra_on_a_cpu_and_as_accelerators_run_it():
    x, lags = np.random.default_rng(0).normal(size=(4, 30)), Lags(4, (1, 4))
    ma = np.array([[-0.4, -0.6], [-1, -1], [0, 0], [0.9, 0.3]])
    counts = np.array([26.0, 26, 9, 20])
    rows = list(zip(x, ma, counts, strict=True))
    forms, products, residuals = zip(*(dense_forms(*row) for row in rows), strict=True)
    slopes = [
        np.transpose(
            [dense_forms(y, c + h, n)[0] - dense_forms(y, c - h, n)[0] for h in 1e-6 * np.eye(2)]
        )
        / 2e-6
        for y, c, n in rows
    ]
    kernel, errors = airline._kernel(lags, 3), airline._residual_kernel(lags)
    for form, error_form in ((kernel, errors), (kernel.definition, errors.definition)):
        found = jax.jit(jax.vmap(form))(x, ma, counts)
        assert_allclose(found[0], forms, atol=1e-9)
        assert_allclose(found[1], products, atol=1e-9)
        assert_allclose(found[2], slopes, rtol=1e-6, atol=1e-5)
        assert_allclose(jax.jit(jax.vmap(error_form))(x, ma, counts)[0], residuals, atol=1e-10)


def test_a_kernels_derivatives_agree_with_differences_in_both_modes():
    kernel, count = airline._kernel(Lags(2, (1,)), 3), jnp.array(7.0)
    x = np.random.default_rng(0).normal(size=8)
    check_grads(jax.jit(lambda x, ma: kernel(x, ma, count)), (x, np.array([0.3, -0.5])), order=1)
