"""The Henderson trend, with its length chosen by the I/C ratio."""

from functools import cache

import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Float, Int

from jaxts.core.batch import replace_if
from jaxts.core.linalg import dot
from jaxts.core.records import record
from jaxts.decompose.moving_averages.modes import Mode, capped_ratio
from jaxts.decompose.moving_averages.smoothing import moving_average
from jaxts.decompose.moving_averages.span import Span
from jaxts.filters.henderson import henderson_weights, musgrave_weights

# The automatic lengths for a low, a middling and a high I/C ratio.
_LENGTHS = {12: (9, 13, 23), 4: (5, 5, 7)}
_MIDDLE = 1


@record
class TrendChoice:
    """The Henderson filter in use. `level` and `end_level` count along the candidate lengths."""

    level: Int[Array, ""]
    end_level: Int[Array, ""]
    """The length whose I/C ratio shapes the end weights.

    X-13 sets that ratio when it picks the short or the long filter, and does not set it back when
    a later pass picks the middle one.
    """
    ratio: Float[Array, ""]

    @staticmethod
    def initial(dtype: jnp.dtype) -> "TrendChoice":
        return TrendChoice(jnp.int32(_MIDDLE), jnp.int32(_MIDDLE), jnp.zeros((), dtype))


def candidate_lengths(period: int, length: int | None) -> tuple[int, ...]:
    """Return the lengths for a low, a middling and a high I/C ratio."""
    return _LENGTHS[period] if length is None else (length,) * 3


def choose_trend(
    adjusted: Float[Array, " time"],
    observed: Span,
    mode: Mode,
    previous: TrendChoice,
    highest_level: Int[Array, ""] | int,
) -> TrendChoice:
    """Compare the mean changes of irregular and trend, under a Henderson filter of one year."""
    half, dates = observed.period // 2, observed.dates
    trend = moving_average(adjusted, henderson_weights(observed.period + 1))
    central = (dates >= half) & (dates < observed.length - half)
    parts = mode.remove(adjusted, trend, central), trend
    pairs = central[1:] & central[:-1]
    ratio = capped_ratio(*(mode.change(x[1:], x[:-1], pairs).sum() for x in parts))
    monthly = ratio * (12 // observed.period)
    level = jnp.minimum((monthly >= 1).astype(jnp.int32) + (monthly >= 3.5), highest_level)
    return TrendChoice(level, jnp.where(level == _MIDDLE, previous.end_level, level), ratio)


def henderson_trend(
    adjusted: Float[Array, " time"], span: Span, lengths: tuple[int, ...], choice: TrendChoice
) -> Float[Array, " time"]:
    """Apply the chosen filter, with Musgrave's weights at both ends of the span."""
    table = jnp.asarray(_weight_table(lengths, span.period), adjusted.dtype)
    weights = table[choice.level, choice.end_level]
    half, to_end = len(weights) - 1, span.length - 1 - span.dates
    first = adjusted[: 2 * half + 1]
    last = lax.dynamic_slice_in_dim(adjusted, span.length - len(first), len(first))[::-1]
    ends = dot(jnp.stack([first, last]), weights[:half].T)
    near = jnp.clip(jnp.minimum(span.dates, to_end), 0, half)
    at_ends = ends[(to_end < span.dates).astype(jnp.int32), jnp.minimum(near, half - 1)]
    return jnp.where(near < half, at_ends, moving_average(adjusted, weights[half]))


def keep_positive(trend: Float[Array, " time"], span: Span, observed: Span) -> Array:
    """Replace, in order of time, each value that is not positive by the mean of its neighbours.

    The later neighbour is the next positive value at an observed date. At an end, the one
    neighbour serves alone. Henderson's negative weights cause such values beside a huge spike.
    """
    dates, size = span.dates, len(trend)
    positive = span.inside & (trend > 0)

    def repaired() -> Array:
        before = lax.cummax(jnp.where(positive, dates, -1))
        after = lax.cummin(jnp.where(positive & observed.inside, dates, size), reverse=True)
        left = trend[jnp.where(before < 0, after, before)]
        right = trend[jnp.where(after == size, before, after)]
        share = jnp.exp2((before - dates).astype(trend.dtype))
        return jnp.where(positive, trend, share * left + (1 - share) * right)

    return replace_if(jnp.any(span.inside & ~positive), repaired, trend)


@cache
def _weight_table(lengths: tuple[int, ...], period: int) -> Float[np.ndarray, "3 3 date terms"]:
    """Tabulate, for each `TrendChoice`, the weights of the first dates on the first values.

    The last date is the first at which the longest filter is symmetric.
    """
    half = max(lengths) // 2
    table = np.zeros((len(lengths), len(lengths), half + 1, 2 * half + 1))
    for level, end_level, date in np.ndindex(table.shape[:-1]):
        length, ratio = lengths[level], _end_ratio(lengths[end_level], period)
        if length == 7 and date < 3:
            # X-13 finishes the 7-term filter with the 5-term one.
            length, ratio = 5, _end_ratio(5, 4)
        weights = musgrave_weights(length, min(date, length // 2), ratio)[::-1]
        start = max(date - length // 2, 0)
        table[level, end_level, date, start : start + len(weights)] = weights
    return table


def _end_ratio(length: int, period: int) -> float:
    """Return the I/C ratio that X-11 assumes for the end weights of a filter."""
    if period == 4:
        return 0.001 if length <= 7 else 4.5
    return 1.0 if length <= 9 else 3.5 if length <= 13 else 4.5
