"""Series without gaps: the Schur algorithm, in O(T m) for ARMA and O(T²) for ARFIMA."""

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Float

from jaxts.arima.model import Model, ar_degree, ma_degree
from jaxts.arima.params import Params
from jaxts.arima.process import ar_polynomial, autocovariances
from jaxts.arima.sample import Sample
from jaxts.core.polynomial import delay, divide, multiply

Generators = tuple[Array, Array]


@jax.jit
def evaluate(params: Params, x: Float[Array, " time"], sample: Sample) -> tuple[Array, Array]:
    """Return ``xᵀKx`` and ``ln det Γ``."""
    errors, variances = _predict(params, x, sample)
    return jnp.sum(errors**2 / variances), jnp.sum(jnp.log(variances))


@jax.jit
def residuals(params: Params, x: Float[Array, " time"], sample: Sample) -> Float[Array, " time"]:
    """Return the one-step errors scaled to equal variance, with zeros where there are none."""
    errors, variances = _predict(params, x, sample)
    return sample.differences.to_dates(errors / jnp.sqrt(variances), len(x))


def color(params: Params, model: Model, noise: Float[Array, " time"]) -> Float[Array, " time"]:
    """Turn white noise into a stationary differenced series: the inverse of `residuals`."""
    ar, generators = _generators(params, model, len(noise))

    def step(state: tuple[Generators, Array], shock: Array) -> tuple[tuple, Array]:
        generators, predictions = state
        error = shock * jnp.sqrt(generators[0][0])
        return _advance(generators, predictions, error), predictions[0] + error

    return divide(lax.scan(step, (generators, jnp.zeros_like(generators[0])), noise)[1], ar)


def _prediction_errors(generators: Generators, x: Float[Array, " n"]) -> tuple[Array, Array]:
    def step(state: tuple[Generators, Array], value: Array) -> tuple[tuple, tuple[Array, Array]]:
        generators, predictions = state
        error = value - predictions[0]
        return _advance(generators, predictions, error), (error, generators[0][0])

    return lax.scan(step, (generators, jnp.zeros_like(generators[0])), x)[1]


def _advance(generators: Generators, predictions: Array, error: Array) -> tuple[Generators, Array]:
    """Move one date on. The first generator is that date's column of the Cholesky factor."""
    forward, backward = generators[0], delay(generators[1], -1)
    predictions = delay(predictions + forward * (error / forward[0]), -1)
    reflection = backward[0] / forward[0]
    return (forward - reflection * backward, backward - reflection * forward), predictions


def _generators(params: Params, model: Model, length: int) -> tuple[Array, Generators]:
    """Return a filter that makes the covariance banded, and the generators of that band."""
    if model.fractional:
        ar, width = jnp.ones(1, params.d.dtype), length
    else:
        ar, width = ar_polynomial(params, model), max(ar_degree(model), ma_degree(model)) + 1
    covariances = autocovariances(params, model, width)
    forward = multiply(ar, covariances, width)
    return ar, (forward, forward - covariances[0] * delay(ar, 0, width))


def _predict(params: Params, x: Array, sample: Sample) -> tuple[Array, Array]:
    model, w = sample.model, sample.differences.apply(x)
    _, generators = _generators(params, model, len(w))
    for ar, period in (
        () if model.fractional else ((params.ar, 1), (params.seasonal_ar, model.period))
    ):
        w -= sum(value * delay(w, lag * period) for lag, value in enumerate(ar, 1))
    errors, variances = _prediction_errors(generators, w)
    inside = jnp.arange(len(w)) < sample.length - sample.differences.lost
    return jnp.where(inside, errors, 0), jnp.where(inside, variances, 1)
