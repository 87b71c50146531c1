"""ARMA series with gaps: the exact initial Kalman filter and smoother, in O(T m²).

The state holds the undifferenced series' current value and its next forecasts. The recursions are
those of Durbin and Koopman (2012), sections 5.2 and 5.3.
"""

import jax
import jax.numpy as jnp
from jax import lax
from jax.scipy.linalg import block_diag
from jaxtyping import Array, Float

from jaxts.arima.engines.protocol import GapEngine, Recursions
from jaxts.arima.model import Model, state_size
from jaxts.arima.params import Params
from jaxts.arima.process import ar_polynomial, arma_weights, autocovariances
from jaxts.arima.sample import Sample
from jaxts.core.linalg import dot, identity_like, join, split
from jaxts.core.polynomial import delay, filter_matrix, toeplitz


class Kalman(GapEngine):
    """For any pattern of gaps."""

    queue = 32

    @staticmethod
    def suits(model: Model) -> bool:
        """Take any model with a finite state."""
        return not model.fractional

    @staticmethod
    @jax.jit
    def evaluate(params: Params, x: Float[Array, " time"], sample: Sample) -> tuple[Array, Array]:
        """Return ``xᵀKx`` and ``ln det Γ``."""
        assert sample.diffuse is not None
        errors, variances = _errors(params, x, sample)
        absorbed = jnp.where(sample.diffuse.absorbed, sample.diffuse.covariance[:, 0], 1)
        return jnp.sum(errors**2 / variances), jnp.sum(jnp.log(variances * absorbed))

    @staticmethod
    @jax.jit
    def residuals(
        params: Params, x: Float[Array, " time"], sample: Sample
    ) -> Float[Array, " time"]:
        """Return the one-step errors scaled to equal variance, with zeros where there are none."""
        errors, variances = _errors(params, x, sample)
        return errors / jnp.sqrt(variances)

    @staticmethod
    def extrapolate(
        params: Params, x: Float[Array, " time"], sample: Sample
    ) -> tuple[Array, Array]:
        """Return means and variances that are the forecasts' at the dates after the series ends."""
        predictions, covariances = _filter(params, x, sample)
        return predictions, covariances[:, 0]

    @staticmethod
    def interpolate(
        params: Params, x: Float[Array, " time"], sample: Sample
    ) -> Float[Array, " time"]:
        """Return the expected value at every date, given all the observations."""
        assert sample.diffuse is not None
        predictions, covariances = _filter(params, x, sample)
        recursion = _recursion(params, sample)

        def step(pulls: Array, now: tuple[Array, ...]) -> tuple[Array, Array]:
            error, row, diffuse_row, seen, absorbed = now
            pull, diffuse_pull = pulls
            variance = jnp.where(absorbed, diffuse_row[0], row[0])
            gain = jnp.where(absorbed, diffuse_row, row) / variance
            surprise = (error - dot(row - gain * row[0], pull)) / variance
            pull = pull.at[0].add(seen * (~absorbed * error / variance - dot(gain, pull)))
            diffuse_pull = diffuse_pull.at[0].add(absorbed * (surprise - dot(gain, diffuse_pull)))
            pulls = jnp.stack([pull, diffuse_pull])
            earlier = jax.vmap(lambda r: delay(r, 1) + r[-1] * recursion)(pulls)
            return earlier, dot(row, pull) + dot(diffuse_row, diffuse_pull)

        diffuse = sample.diffuse
        inputs = (x - predictions, covariances, diffuse.covariance, sample.seen, diffuse.absorbed)
        start = jnp.zeros((2, len(recursion)), x.dtype)
        return predictions + lax.scan(step, start, inputs, reverse=True)[1]

    @staticmethod
    def information(
        params: Params, sample: Sample, shapes: Float[Array, "kinds time"], recursions: Recursions
    ) -> Float[Array, "kinds time"]:
        """Return ``xᵀKx`` for shapes that begin at each date, in one backward pass.

        A shape's state is its next few values. Together with the filter it forms a linear system
        whose output is the filter's error, so the sum of squares from any date on is a quadratic
        form in that system's state: its observability Gramian.
        """
        assert sample.diffuse is not None
        _, covariances = _filter(params, sample.y, sample)
        ahead = transition(params, sample)
        moves = [ahead if one is None else _companion(one[::-1]) for one in recursions]
        starts = block_diag(
            *(delay(x, 0, len(move)) for x, move in zip(shapes, moves, strict=True))
        )
        size, dynamics = len(ahead), block_diag(ahead, *moves)
        error = jnp.concatenate(
            [-identity_like(ahead)[0], *(identity_like(one)[0] for one in moves)]
        )

        def step(gramian: Array, now: tuple[Array, ...]) -> tuple[Array, Array]:
            row, diffuse_row, seen, absorbed = now
            gain = jnp.where(absorbed, diffuse_row, row)
            gain = delay(seen * dot(ahead, gain) / gain[0], 0, len(error))
            system = dynamics + jnp.outer(gain, error)
            weight = (seen & ~absorbed) / row[0]
            gramian = dot(system.T, dot(gramian, system)) + weight * jnp.outer(error, error)
            return gramian, jnp.sum(dot(starts, gramian[size:, size:]) * starts, axis=1)

        inputs = covariances, sample.diffuse.covariance, sample.seen, sample.diffuse.absorbed
        return lax.scan(step, jnp.zeros_like(dynamics), inputs, reverse=True)[1].T


def filtered_states(
    params: Params, x: Float[Array, " time"], sample: Sample
) -> Float[Array, "time state"]:
    """Return at each date the expected value and its next forecasts, given the data so far."""
    assert sample.diffuse is not None
    _, covariances = _filter(params, x, sample)
    gains = jnp.where(sample.diffuse.absorbed[:, None], sample.diffuse.covariance, covariances)
    ahead = transition(params, sample)

    def step(mean: Array, now: tuple[Array, ...]) -> tuple[Array, Array]:
        value, gain, seen = now
        mean += seen * gain / gain[0] * (value - mean[0])
        return dot(ahead, mean), mean

    return lax.scan(step, jnp.zeros_like(gains[0]), (x, gains, sample.seen))[1]


def transition(params: Params, sample: Sample) -> Float[Array, "state state"]:
    """Return the matrix that moves the state one date on."""
    return _companion(_recursion(params, sample))


def _companion(last_row: Array) -> Array:
    return jnp.eye(len(last_row), k=1, dtype=last_row.dtype).at[-1].set(last_row)


def _errors(params: Params, x: Array, sample: Sample) -> tuple[Array, Array]:
    assert sample.diffuse is not None
    predictions, covariances = _filter(params, x, sample)
    counted = sample.seen & ~sample.diffuse.absorbed
    return jnp.where(counted, x - predictions, 0), jnp.where(counted, covariances[:, 0], 1)


def _filter(params: Params, x: Array, sample: Sample) -> tuple[Array, Array]:
    """Return each date's prediction, and the first row of its state's finite covariance."""
    assert sample.diffuse is not None
    model, size = sample.model, state_size(sample.model)
    recursion = _recursion(params, sample)
    weights = arma_weights(params, model, size)
    response = sample.differences.integrate(weights)

    def ahead(state: Array) -> Array:
        return join(split(state, [1])[1], jnp.sum(recursion * state, keepdims=True))

    def step(state: tuple[Array, Array], now: tuple[Array, ...]) -> tuple[tuple, tuple]:
        (mean, covariance), (value, seen, absorbed, diffuse_row) = state, now
        row = covariance[0]
        gain = jnp.where(absorbed, diffuse_row, row)
        gain = seen * gain / gain[0]
        # Joseph's form, which holds for the diffuse gain too.
        half = jnp.outer(gain, row - 0.5 * row[0] * gain)
        covariance = jax.vmap(ahead)(jax.vmap(ahead, in_axes=1)(covariance - (half + half.T)).T)
        covariance += jnp.outer(response, response)
        return (ahead(mean + gain * (value - mean[0])), covariance), (mean[0], row)

    future = filter_matrix(delay(weights, 1))
    stationary = toeplitz(autocovariances(params, model, size)) - dot(future, future.T)
    summing = filter_matrix(jnp.asarray(sample.differences.summing_weights(size), x.dtype))
    start = jnp.zeros(size, x.dtype), dot(dot(summing, stationary), summing.T)
    inputs = x, sample.seen, sample.diffuse.absorbed, sample.diffuse.covariance
    return lax.scan(step, start, inputs)[1]


def _recursion(params: Params, sample: Sample) -> Array:
    """Return the weights that extend the state's forecasts by one date."""
    polynomial = delay(ar_polynomial(params, sample.model), 0, state_size(sample.model) + 1)
    return -sample.differences.multiply(polynomial)[:0:-1]
