"""Seasonal factors: each season of the detrended series smoothed across the years."""

from functools import partial

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float, Int

from jaxts.core.records import record
from jaxts.decompose.moving_averages.lanes import pick, shifted
from jaxts.decompose.moving_averages.modes import Mode
from jaxts.decompose.moving_averages.seasonal_weights import STABLE, weight_table
from jaxts.decompose.moving_averages.smoothing import annual_average, moving_average
from jaxts.decompose.moving_averages.span import Span, column

MOVING_YEARS = 5
"""With fewer years than this, the seasonal pattern is taken to be stable."""
_YEARS_FOR_3X15 = 20


@record
class SeasonalFilter:
    """A seasonal moving average laid out for one span, end weights included."""

    span: Span
    length: Int[Array, " lanes"]
    """The m of the 3 × m average, or `STABLE`."""
    weights: Float[Array, "lag 2 rows 1 lanes"]
    """For the seasons that the span's last row lacks, and for those that it has.

    Where all are zero, the mean of the season serves.
    """

    @partial(jax.jit, static_argnames="mode")
    def factors(self, detrended: Float[Array, "time lanes"], mode: Mode) -> Array:
        """Smooth each season, and centre the result so that it is neutral over a year."""
        span, half = self.span, self.span.period // 2
        longer = column(span.period) < span.length % span.period
        weights = [jnp.where(longer, pair[1], pair[0]) for pair in self.weights]
        smooth = moving_average(span.fold(detrended), weights)
        unweighted = weights[len(weights) // 2] == 0
        raw = span.unfold(jnp.where(unweighted, season_means(detrended, span), smooth))
        level, last = annual_average(raw, span.period), span.length - 1 - half
        held = jnp.where(span.dates < half, level[half], pick(level, last))
        level = jnp.where((span.dates < half) | (span.dates > last), held, level)
        return mode.remove(raw, level, span.inside)


def seasonal_filter(
    length: Int[Array, " lanes"], longest: int, span: Span, dtype: jnp.dtype
) -> SeasonalFilter:
    """Lay out the 3 × `length` average, or the mean where the span is too short for it."""
    counts = span.length // span.period + column(2)[..., None]
    enough = span.length >= MOVING_YEARS * span.period
    enough &= (length < 15) | (span.length > (_YEARS_FOR_3X15 - 1) * span.period)
    length = jnp.where(enough, length, STABLE)
    each = jnp.where((length == 15) & (counts < _YEARS_FOR_3X15), STABLE, length)
    table, year = weight_table(longest).astype(dtype), column(span.rows)
    sides = table.shape[-1]
    before, after = jnp.minimum(year, sides - 1), jnp.clip(counts - 1 - year, 0, sides - 1)
    places = (each * sides + before) * sides + after
    weights = jnp.take(table.reshape(len(table), -1), places, axis=1, mode="clip")
    return SeasonalFilter(span, length, weights[..., None, :])


def season_means(x: Float[Array, "time lanes"], span: Span) -> Float[Array, "period lanes"]:
    """Average each season over the span."""
    counts = span.length // span.period + (column(span.period) < span.length % span.period)
    return span.fold(jnp.where(span.inside, x, 0)).sum(0) / counts.astype(x.dtype)


def fill_ends(factors: Float[Array, "time lanes"], span: Span) -> Float[Array, "time lanes"]:
    """Extend factors that lack half a year at each end of `span`, from the nearest year."""
    half = span.period // 2
    year_before, same, year_after = shifted(factors, range(-3 * half, half + 1, span.period))
    inner = jnp.where(span.dates < half, year_after, same)
    return jnp.where(span.dates >= span.length - half, year_before, inner)
