"""The airline engine as a CPU runs it. `airline` has the formulas, and `Kernel` the rules.

The last axis holds the series. Pairs on the axis before it belong to ũ and to h. S is the
covariance of u.
"""

from dataclasses import dataclass
from functools import reduce
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array

from jaxts.core.polynomial import difference

_OF_DATA = np.array([[True], [False]])
_MOST_UNROLLED = 12


@dataclass(frozen=True)
class Lags:
    """The lag of the seasonal MA term, or 1 without one, and the lags of the differences."""

    period: int
    differencing: tuple[int, ...]


def forms(lags: Lags, x: Array, ma: Array, count: Array) -> tuple[Array]:
    """Return the two forms."""
    _, errors, weights, (overlap, information, log_det, _) = _forward(lags, x, ma, count)

    def add(squares: Array, now: tuple[Array, Array]) -> tuple[Array, None]:
        error, weight = now
        return squares + weight[:, 0] * (error[:, 0] - start * error[:, 1]) ** 2, None

    start = overlap / information
    squares = _total(lax.scan(add, jnp.zeros_like(errors[0, :, 0]), (errors, weights))[0])
    return (jnp.stack([squares, log_det + jnp.log(information)]),)


def weighted(lags: Lags, x: Array, ma: Array, count: Array) -> tuple[Array]:
    """Return ``Kx``."""
    _, errors, weights, (overlap, information, *_) = _forward(lags, x, ma, count)

    def back_a_cycle(later: Array, now: tuple[Array, Array]) -> tuple[Array, Array]:
        error, weight = now
        q = weight[:, 0] * (error[:, 0] - start * error[:, 1] - ma[1] * later)
        return q, q

    start, zeros = overlap / information, jnp.zeros_like(errors[0, :, 0])
    q = lax.scan(back_a_cycle, zeros, (errors, weights), reverse=True)[1].reshape(-1, len(count))
    z = lax.scan(lambda later, value: (value - ma[0] * later,) * 2, zeros[0], q, reverse=True)[1]
    return (_undifferenced(lags, z, len(x)),)


def slopes(lags: Lags, x: Array, ma: Array, count: Array) -> tuple[Array, Array, Array]:
    """Return the two forms, ``Kx``, and each form's derivatives by θ and Θ."""
    u, errors, weights, sums = _forward(lags, x, ma, count)
    (overlap, information, log_det, log_det_slope), pairs = sums, jnp.zeros_like(errors[0])
    start = _OF_DATA * (overlap / information)

    def back_a_cycle(state: tuple[Array, ...], now: tuple[Array, Array]) -> tuple[tuple, Array]:
        # This solves S q = u, and a form moves by -qᵀ dS q.
        (later, squares, slope), (error, weight) = state, now
        error -= start * error[:, 1:]
        q = weight * (error - ma[1] * later)
        return (q, squares + weight * error**2, slope + q * (ma[1] * q + later)), q

    (_, squares, by_seasonal), q = lax.scan(
        back_a_cycle, (pairs,) * 3, (errors, weights), reverse=True
    )

    def back_a_date(state: tuple[Array, Array], now: tuple[Array, Array]) -> tuple[tuple, Array]:
        (later, slope), (value, path) = state, now
        z = value - ma[0] * later
        return (z, slope + later * (path - start * path[1])), z[0]

    (_, by_regular), z = lax.scan(
        back_a_date, (pairs[0],) * 2, (q.reshape(u.shape), u), reverse=True
    )
    by_ma = -2 * jnp.stack([by_regular, _total(by_seasonal)], axis=1)
    of_log_det = by_ma[1] / information + ~_OF_DATA * log_det_slope
    values = jnp.stack([_total(squares)[0], log_det + jnp.log(information)])
    return values, _undifferenced(lags, z, len(x)), jnp.stack([by_ma[0], of_log_det])


def _undifferenced(lags: Lags, z: Array, length: int) -> Array:
    """Turn weights on the differences, after one for u₀, into weights on the series."""
    lost = sum(lags.differencing)
    z = jnp.pad(z[1 : length - lost + 1], ((lost, lost), (0, 0)))
    for lag in lags.differencing:
        z = z[:-lag] - z[lag:]
    return z


def residuals(lags: Lags, x: Array, ma: Array, count: Array) -> tuple[Array]:
    """Return the one-step errors scaled to equal variance."""
    u, errors, weights, _ = _forward(lags, x, ma, count)

    def step(sums: Array, error: Array) -> tuple[Array, Array]:
        updated = sums + error * error[1]
        surprise = error[0] * sums[1] - error[1] * sums[0]
        return updated, surprise / jnp.sqrt(sums[1] * updated[1])

    scaled = (errors * jnp.where(weights > 0, jnp.sqrt(weights + (weights == 0)), 0)).reshape(
        u.shape
    )
    later = lax.scan(step, scaled[0] * scaled[0, 1], scaled[1:])[1]
    lost = sum(lags.differencing)
    return (jnp.pad(later[: len(x) - lost], ((lost, 0), (0, 0))),)


def _forward(lags: Lags, x: Array, ma: Array, count: Array) -> tuple[Array, Array, Array, tuple]:
    """Return u, its errors and their inverse variances by cycle, and four sums.

    Those are the products of h with ũ and with itself in S⁻¹, and ``ln det S`` and its slope.
    """
    w, period = difference(x, lags.differencing), lags.period
    w = jnp.pad(w, ((1, -(len(w) + 1) % period), (0, 0)))

    def on_a_date(carried: Array, value: Array) -> tuple[Array, Array]:
        u = carried + _OF_DATA * value
        return -ma[0] * u, u

    zero = jnp.zeros_like(count)
    u = lax.scan(on_a_date, ~_OF_DATA + zero, w)[1]
    seasons = np.arange(period, dtype=w.dtype)[:, None, None]

    def on_a_cycle(state: Any, values: Array) -> tuple[tuple, Any]:
        error, weight, relative_slope, left, products, log_det, log_det_slope = state
        error = values - ma[1] * weight * error
        slope = ma[1] * (2 * (1 - weight) + ma[1] * weight * relative_slope)
        variance, dates = 1 + ma[1] ** 2 * (1 - weight), jnp.clip(left, 0, period)
        weight = 1 / variance
        sums = log_det + dates * jnp.log(variance), log_det_slope + dates * slope * weight
        weights = jnp.where(seasons < left, weight, 0)
        products += weights * error * error[:, 1:]
        return (error, weight, slope * weight, left - period, products, *sums), (error, weights)

    cycles = u.reshape(-1, period, *u.shape[1:])
    pairs = jnp.zeros_like(cycles[0])
    first: Any = pairs, zero, zero, count, pairs, zero, zero
    last, (errors, weights) = lax.scan(on_a_cycle, first, cycles)
    return u, errors, weights, (*_total(last[-3]), *last[-2:])


def _total(rows: Array) -> Array:
    if len(rows) <= _MOST_UNROLLED:
        return reduce(lax.add, jnp.split(rows, len(rows)))[0]
    return lax.fori_loop(1, len(rows), lambda row, total: total + rows[row], rows[0])
