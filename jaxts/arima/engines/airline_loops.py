"""The airline engine as a CPU runs it. `airline` has the formulas, and `core.kernels` the rules.

The last axis holds the series. Pairs on the axis before it belong to ũ and to h. S is the
covariance of u.
"""

from dataclasses import dataclass
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array

from jaxts.core.polynomial import difference

_OF_DATA = np.array([[True], [False]])


@dataclass(frozen=True)
class Lags:
    """The lag of the seasonal MA term, or 1 without one, and the lags of the differences."""

    period: int
    differencing: tuple[int, ...]


def slopes(lags: Lags, x: Array, ma: Array, count: Array) -> tuple[Array, Array, Array]:
    """Return the two forms, ``Kx``, and each form's derivatives by θ and Θ."""
    u, errors, weights, (log_det, log_det_slope) = _forward(lags, x, ma, count)
    pairs = jnp.zeros_like(errors[0])
    overlap, information = _total(
        lax.fori_loop(
            0, len(errors), lambda k, sums: sums + weights[k] * errors[k] * errors[k, :, 1:], pairs
        )
    )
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

    (_, by_regular), weighted = lax.scan(
        back_a_date, (pairs[0],) * 2, (q.reshape(u.shape), u), reverse=True
    )
    by_ma = -2 * jnp.stack([by_regular, _total(by_seasonal)], axis=1)
    of_log_det = by_ma[1] / information + ~_OF_DATA * log_det_slope
    values = jnp.stack([_total(squares)[0], log_det + jnp.log(information)])
    lost = sum(lags.differencing)
    weighted = jnp.pad(weighted[1 : len(x) - lost + 1], ((lost, lost), (0, 0)))
    for lag in lags.differencing:
        weighted = weighted[:-lag] - weighted[lag:]
    return values, weighted, jnp.stack([by_ma[0], of_log_det])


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
    """Return u, its errors and their inverse variances by cycle, and ``ln det S`` and its slope."""
    w, period = difference(x, lags.differencing), lags.period
    w = jnp.pad(w, ((1, -(len(w) + 1) % period), (0, 0)))

    def on_a_date(carried: Array, value: Array) -> tuple[Array, Array]:
        u = carried + _OF_DATA * value
        return -ma[0] * u, u

    zero = jnp.zeros_like(count)
    u = lax.scan(on_a_date, ~_OF_DATA + zero, w)[1]
    seasons = np.arange(period, dtype=w.dtype)[:, None, None]

    def on_a_cycle(state: Any, values: Array) -> tuple[tuple, Any]:
        error, weight, relative_slope, left, log_det, log_det_slope = state
        error = values - ma[1] * weight * error
        slope = ma[1] * (2 * (1 - weight) + ma[1] * weight * relative_slope)
        variance, dates = 1 + ma[1] ** 2 * (1 - weight), jnp.clip(left, 0, period)
        weight = 1 / variance
        sums = log_det + dates * jnp.log(variance), log_det_slope + dates * slope * weight
        state = error, weight, slope * weight, left - period, *sums
        return state, (error, jnp.where(seasons < left, weight, 0))

    cycles = u.reshape(-1, period, *u.shape[1:])
    first: Any = jnp.zeros_like(cycles[0]), zero, zero, count, zero, zero
    last, (errors, weights) = lax.scan(on_a_cycle, first, cycles)
    return u, errors, weights, last[-2:]


def _total(rows: Array) -> Array:
    return lax.fori_loop(1, len(rows), lambda row, total: total + rows[row], rows[0])
