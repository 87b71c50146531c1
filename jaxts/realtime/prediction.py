"""Exact finite-sample prediction of a series whose differences have known autocovariances."""

import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Bool, Float

from jaxts.core.definite import whitener
from jaxts.core.levinson import raise_order
from jaxts.core.linalg import dot, restrict
from jaxts.core.polynomial import shifted
from jaxts.core.records import record


@record
class Innovations:
    """Row t of `weights` turns the values at dates 0 to t into the error of predicting the last.

    Read backwards in time, the same rows give the errors of backcasts. Until the differences
    begin, the prediction is the value before.
    """

    weights: Float[Array, "time time"]
    means: Float[Array, " time"]
    """What each row gives on average if the differences have mean one."""
    variances: Float[Array, " time"]


def innovations(
    autocovariances: Float[Array, " lags"], differencing: tuple[int, ...], length: int
) -> Innovations:
    """Run Durbin and Levinson's recursion on the differences, and restate it for the levels."""
    lost, dtype = sum(differencing), autocovariances.dtype
    later = shifted(jnp.pad(autocovariances, (0, length + 1))[: length + 1], -1)[:length]

    def step(state: tuple, _: None) -> tuple[tuple, tuple[Array, Array]]:
        by_lag, by_date, variance = state
        partial = dot(by_date, later) / variance
        longer = raise_order(by_lag, by_date, partial)
        return (*longer, variance * (1 - partial**2)), (by_date, variance)

    unit = np.eye(1, length, dtype=dtype)[0]
    _, (rows, variances) = lax.scan(step, (unit, unit, autocovariances[0]), length=length - lost)
    means = rows.sum(-1)
    for lag in differencing:
        rows = shifted(rows, lag) - rows
    if not lost:
        return Innovations(rows, means, variances)
    first_rows = np.eye(lost, length, dtype=dtype) - np.eye(lost, length, -1, dtype=dtype)
    return Innovations(
        jnp.concatenate([first_rows, rows]),
        jnp.pad(means, (lost, 0)),
        jnp.pad(variances, (lost, 0), mode="edge"),
    )


def shorten(
    weights: Float[Array, " time"], rows: Float[Array, "dropped time"]
) -> tuple[Float[Array, "dropped time"], Float[Array, " dropped"]]:
    """Replace the last values under `weights` by their predictions, one at a time from the end.

    `rows` are the last rows of `Innovations.weights`. For each of them, this returns the weights
    that are left without its date and all later ones, and the weight that its innovation had.
    """

    def step(longer: Array, now: tuple[Array, Array]) -> tuple[Array, tuple[Array, Array]]:
        date, row = now
        shorter = longer - longer[date] * row
        return shorter, (shorter, longer[date])

    dates = jnp.arange(len(weights) - len(rows), len(weights))
    return lax.scan(step, weights, (dates, rows), reverse=True)[1]


def interpolate(
    x: Float[Array, " time"], missing: Bool[Array, " time"], errors: Innovations
) -> Float[Array, " time"]:
    """Fill the `missing` dates, where `x` is zero, with their expectations given all others."""
    precision = dot(errors.weights.T / errors.variances, errors.weights)
    whitening = whitener(restrict(precision, missing))
    return x - dot(dot(whitening, jnp.where(missing, dot(precision, x), 0)), whitening)
