"""Seasonal factors: each season of the detrended series smoothed across the years."""

import jax.numpy as jnp
from jaxtyping import Array, Float, Int

from jaxts.core.linalg import dot
from jaxts.core.records import record
from jaxts.decompose.moving_averages.modes import Mode
from jaxts.decompose.moving_averages.seasonal_weights import REACH, STABLE, weight_table
from jaxts.decompose.moving_averages.smoothing import annual_average
from jaxts.decompose.moving_averages.span import Span

MOVING_YEARS = 5
"""With fewer years than this, the seasonal pattern is taken to be stable."""
_YEARS_FOR_3X15 = 20


@record
class SeasonalFilter:
    """A seasonal moving average laid out for one span, end weights included."""

    span: Span
    length: Int[Array, ""]
    """The m of the 3 × m average, or `STABLE`."""
    matrices: Float[Array, "2 rows rows"]
    """For the seasons that the last row of the span lacks, and for those that it has."""

    def factors(self, detrended: Float[Array, " time"], mode: Mode) -> Float[Array, " time"]:
        """Smooth each season, and centre the result so that it is neutral over a year."""
        span, half = self.span, self.span.period // 2
        fewer, more = dot(self.matrices, span.by_season(detrended))
        raw = jnp.where(jnp.arange(span.period) < span.length % span.period, more, fewer).ravel()
        level = annual_average(raw, span.period)[jnp.clip(span.dates, half, span.length - 1 - half)]
        return mode.remove(raw, level, span.inside)


def seasonal_filter(length: int | Int[Array, ""], span: Span, dtype: jnp.dtype) -> SeasonalFilter:
    """Lay out the 3 × `length` average, or the mean where the span is too short for it."""
    counts = span.length // span.period + jnp.arange(2)[:, None, None]
    length = jnp.where(span.length < MOVING_YEARS * span.period, STABLE, length)
    length = jnp.where(
        (length == 15) & (span.length <= (_YEARS_FOR_3X15 - 1) * span.period), STABLE, length
    )
    year, source = jnp.arange(span.rows)[:, None], jnp.arange(span.rows)
    before, after = jnp.minimum(year, REACH), jnp.clip(counts - 1 - year, 0, REACH)
    lag = jnp.clip(source - year, -REACH - 1, REACH + 1) + REACH + 1
    table = jnp.asarray(weight_table(), dtype)
    averaged = table[length, before, after, REACH + 1] == 0
    averaged |= (length == 15) & (counts < _YEARS_FOR_3X15)
    mean = (source < counts) / counts.astype(dtype)
    matrices = jnp.where(averaged, mean, table[length, before, after, lag])
    return SeasonalFilter(span, length.astype(jnp.int32), matrices)


def fill_ends(factors: Float[Array, " time"], span: Span) -> Float[Array, " time"]:
    """Extend factors on the trimmed span to all of `span`, from the nearest year."""
    half, dates = span.period // 2, span.dates
    lacking = (dates < half).astype(dates.dtype) - (dates >= span.length - half)
    return factors[dates - half + span.period * lacking]
