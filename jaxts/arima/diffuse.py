"""Which observations of a series with gaps go to determine the starting values of its differences.

A differenced model says nothing about ``d`` starting values. Without gaps the first ``d``
observations fix them. With gaps, those that do are found as in the exact initial Kalman filter
(Koopman 1997). That part of the filter does not depend on the parameters, so it runs once.
"""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Bool, Float

from jaxts.arima.model import Model, state_size
from jaxts.arima.terms import Differences
from jaxts.core.linalg import dot
from jaxts.core.records import record


@record
class Diffuse:
    """The part of the uncertainty that comes from the starting values, date by date."""

    absorbed: Bool[Array, " time"]
    """Whether the date's observation is spent on a starting value."""
    covariance: Float[Array, "time state"]
    """The first row of the state's diffuse covariance P∞."""
    undetermined: Float[Array, "time starts"]
    """Paths that no observation tells from zero, as when one month is missing in every year."""
    projector: Float[Array, "starts starts"]
    """Projects starting values on those that make such paths."""

    @property
    def unknown(self) -> Bool[Array, " time"]:
        """Whether the series says nothing about the value at each date."""
        return (self.undetermined != 0).any(axis=1)


def trace_starting_values(
    seen: Bool[Array, " time"], model: Model, differences: Differences, dtype: jnp.dtype
) -> Diffuse:
    """Follow what is still unknown about the starting values through the observed dates."""
    length, size, starts = len(seen), state_size(model), sum(model.differencing)
    # Delays of 1/δ(B) span the paths that differencing removes, with a Jacobian of one.
    lags = np.arange(length + size)[:, None] - np.arange(starts)
    exists = np.arange(starts) < differences.lost
    known = differences.summing_weights(length + size)[lags] * ((lags >= 0) & exists)
    noise = (100 * np.finfo(dtype).eps) ** 2 * (1 + (known[:length] ** 2).sum(axis=1))
    paths, rounding = jnp.asarray(known, dtype), jnp.asarray(noise, dtype)

    def step(unknown: Array, date: Array) -> tuple[Array, Any]:
        ahead = lax.dynamic_slice_in_dim(paths, date, size)
        direction = dot(unknown, dot(unknown, ahead[0]))
        variance = jnp.sum(direction**2)
        direction = jnp.where(variance > rounding[date], direction, 0)
        absorbed = seen[date] & (variance > rounding[date])
        learned = jnp.outer(direction, direction) / jnp.where(absorbed, variance, jnp.inf)
        return unknown - learned, (absorbed, dot(ahead, direction))

    unknown, (absorbed, covariance) = lax.scan(
        step, jnp.diag(exists).astype(dtype), jnp.arange(length)
    )
    undetermined = dot(paths[:length], dot(unknown, unknown))
    real = jnp.sum(undetermined**2, axis=1) > rounding
    return Diffuse(absorbed, covariance, jnp.where(real[:, None], undetermined, 0), unknown)


def without_gaps(length: int, model: Model, differences: Differences, dtype: jnp.dtype) -> Diffuse:
    """Return a finite stand-in for a series that has no gaps and so never reads it."""
    shapes = jax.eval_shape(
        lambda: trace_starting_values(jnp.ones(length, bool), model, differences, dtype)
    )
    zeros = jax.tree.map(jnp.zeros_like, shapes)
    absorbed = jnp.arange(length) < differences.lost
    return Diffuse(absorbed, zeros.covariance.at[:, 0].set(1), zeros.undetermined, zeros.projector)
