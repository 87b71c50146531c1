"""Extreme values: their weights, and what replaces them."""

import jax.numpy as jnp
from jaxtyping import Array, Bool, Float

from jaxts.core.linalg import dot
from jaxts.decompose.moving_averages.modes import Mode
from jaxts.decompose.moving_averages.span import Span

_WINDOW_YEARS = 5
_NEIGHBOURS = 4


def extreme_weights(
    irregular: Float[Array, " time"], span: Span, limits: Float[Array, " 2"], mode: Mode
) -> Float[Array, " time"]:
    """Weigh each date from 1, within the lower sigma limit, down to 0 beyond the upper one.

    Sigma is a moving standard deviation, estimated again without the values beyond the upper
    limit. The irregular must be neutral outside the span, and of a series of size one.
    """
    lower, upper = limits
    size = jnp.abs(irregular - mode.neutral)
    windows = _windows(span).astype(size.dtype)

    def in_sigmas(counted: Bool[Array, " time"]) -> Float[Array, " time"]:
        squares = dot(windows, span.year_totals(jnp.where(counted, size**2, 0)))
        count = dot(windows, span.year_totals(counted.astype(size.dtype)))
        # An exact pattern leaves only rounding errors, and none of those is an extreme value.
        noisy = squares > count * (4 * jnp.finfo(size.dtype).eps) ** 2
        precision = jnp.where(noisy, count, 1) / jnp.where(noisy, squares, 1)
        return size * span.spread(jnp.where(noisy, jnp.sqrt(precision), 0))

    ordinary = span.inside & (in_sigmas(span.inside) <= upper)
    distance = in_sigmas(ordinary)
    graduated = jnp.maximum(upper - distance, 0) / (upper - lower)
    return jnp.where(distance > lower, graduated, ordinary)


def replace_extremes(
    detrended: Float[Array, " time"], weights: Float[Array, " time"], span: Span
) -> Float[Array, " time"]:
    """Average each value that lacks full weight with four of its season that have it.

    These are two on each side, or more on one side where the other has too few. In a season with
    fewer than four, the mean of the season takes the value's place.
    """
    values, weights, inside = (span.by_season(x) for x in (detrended, weights, span.inside))
    full = inside & (weights >= 1)
    rank = dot(jnp.tri(span.rows, k=-1, dtype=values.dtype), full.astype(values.dtype))
    count = rank[-1] + full[-1]
    first = jnp.clip(rank - _NEIGHBOURS // 2, 0, count - _NEIGHBOURS)[:, None]
    nearest = full & (rank >= first) & (rank < first + _NEIGHBOURS)
    average = (weights * values + jnp.where(nearest, values, 0).sum(1)) / (weights + _NEIGHBOURS)
    mean = jnp.where(inside, values, 0).sum(0) / inside.sum(0, dtype=values.dtype)
    return jnp.where(full, values, jnp.where(count < _NEIGHBOURS, mean, average)).ravel()


def _windows(span: Span) -> Bool[Array, "years years"]:
    """Mark the calendar years that give each year its sigma.

    They are the five around it. The three years at an end share the five complete years at that
    end, with the incomplete one if there is one.
    """
    end, year, half = span.season + span.length, span.years[:, None], _WINDOW_YEARS // 2
    first_complete, last_complete = jnp.minimum(span.season, 1), end // span.period - 1
    last = (end - 1) // span.period
    early, late = year <= half, year >= last - half
    start = jnp.where(early, 0, jnp.where(late, last_complete - 2 * half, year - half))
    stop = jnp.where(late, last, jnp.where(early, first_complete + 2 * half, year + half))
    too_few = last_complete - first_complete + 1 < _WINDOW_YEARS
    return too_few | ((span.years >= start) & (span.years <= stop))
