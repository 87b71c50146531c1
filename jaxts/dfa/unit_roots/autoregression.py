"""The augmented Dickey-Fuller regression: its number of lags, and its long-run variance."""

import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Bool, Float, Int

from jaxts.core.definite import whitener
from jaxts.core.linalg import dot, restrict
from jaxts.dfa.unit_roots.walk import lagged

_VALUES_PER_LAG = 8


def lag_limits(size: int) -> Int[np.ndarray, " size+1"]:
    """Return the most lags for each length up to `size`: ``12 (T/100)^¼``, or fewer if T < 88."""
    lengths = np.arange(size + 1)
    return np.minimum(12 * (lengths / 100) ** 0.25, lengths / _VALUES_PER_LAG).astype(np.int32)


def choose_lags(
    x: Float[Array, " time"], inside: Bool[Array, " time-1"], limit: Int[Array, ""], room: int
) -> tuple[Int[Array, ""], Bool[Array, ""]]:
    """Return the lags with the least modified AIC, and whether some choice fits without error.

    All choices up to `limit` use the same rows. `room` is a static bound on `limit`.
    """
    rows = inside & (jnp.arange(len(inside)) >= limit)
    regressors, response = _regression(lax.stop_gradient(x), rows, room)
    lags, count = jnp.arange(room + 1, dtype=jnp.int32), rows.sum().astype(x.dtype)
    # A triangular factor solves the regressions on the first 1, 2, ... regressors all at once.
    whitening = _whitening(regressors, lags <= limit)
    scores = dot(whitening, dot(regressors, response))
    total = jnp.sum(response**2)
    squares = total - jnp.cumsum(scores**2)
    slopes = jnp.cumsum(whitening[:, 0] * scores)
    penalty = lags + slopes**2 * jnp.sum(regressors[0] ** 2) * count / squares
    criterion = jnp.where(lags <= limit, jnp.log(squares) + 2 * penalty / count, jnp.inf)
    exact = ~(squares[limit] > 64 * jnp.finfo(x.dtype).eps * total)
    return jnp.where(exact, 0, jnp.argmin(criterion)).astype(jnp.int32), exact


def long_run_variance(
    x: Float[Array, " time"], inside: Bool[Array, " time-1"], lags: Int[Array, ""], room: int
) -> Float[Array, ""]:
    """Return ``s² / (1 - Σβ)²``, where β are the coefficients of the lagged steps.

    ``1 - Σβ`` counts as no less than its standard error. Where the steps have a unit root of their
    own it is mere noise around zero, and dividing by that rejects a true null one time in three.
    """
    rows = inside & (jnp.arange(len(inside)) >= lags)
    regressors, response = _regression(x, rows, room)
    places = jnp.arange(room + 1)
    whitening = _whitening(regressors, places <= lags)
    moments = jnp.where(places <= lags, dot(regressors, response), 0)
    coefficients = dot(dot(whitening, moments), whitening)
    variance = jnp.sum((response - dot(coefficients, regressors)) ** 2) / rows.sum()
    of_steps = ((places > 0) & (places <= lags)).astype(x.dtype)
    uncertainty = variance * jnp.sum(dot(whitening, of_steps) ** 2)
    return variance / jnp.maximum((1 - dot(of_steps, coefficients)) ** 2, uncertainty)


def _regression(x: Array, rows: Array, room: int) -> tuple[Array, Array]:
    """Return the previous value above the lagged steps, and the steps. Unused rows are zero."""
    steps = jnp.where(rows, lagged(jnp.diff(x), room), 0)
    return steps.at[0].set(jnp.where(rows, x[:-1], 0)), steps[0]


def _whitening(regressors: Array, keep: Array) -> Array:
    moments = dot(regressors, regressors.T)
    # A series that seldom moves can have a lag that is zero in every row.
    return whitener(restrict(moments, keep & (jnp.diag(moments) > 0)))
