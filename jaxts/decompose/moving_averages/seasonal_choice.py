"""The length of the final seasonal average, chosen by the moving seasonality ratio."""

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, Int

from jaxts.core.linalg import dot
from jaxts.decompose.moving_averages.modes import Mode, capped_ratio
from jaxts.decompose.moving_averages.seasonal import MOVING_YEARS
from jaxts.decompose.moving_averages.span import Span

# The ratio compares year-to-year changes of a 7-term average and of what that average leaves.
_TERMS = 7
_HALF = _TERMS // 2


def choose_seasonal_length(
    detrended: Float[Array, " time"], span: Span, mode: Mode
) -> tuple[Int[Array, ""], Float[Array, ""]]:
    """Return the m of the 3 × m average, and the ratio of the whole span.

    The choice rests on the data up to the last year end. While the ratio lies between two
    ranges, X-11 drops another year; here the ratios for all year ends come at once.
    """
    changes = _changes_up_to_each_date(detrended, span, mode)
    ratio = capped_ratio(*(span.year_totals(change) for change in changes))
    end = (span.years + 1) * span.period - span.season
    length = jnp.select([ratio <= 2.5, (ratio >= 3.5) & (ratio <= 5.5), ratio >= 6.5], [3, 5, 9])
    decides = (length > 0) & (end >= MOVING_YEARS * span.period) & (end <= span.length)
    latest = jnp.max(jnp.where(decides, span.years, 0))
    last_year = span.inside & (span.dates >= span.length - span.period)
    overall = capped_ratio(*(jnp.where(last_year, change, 0).sum() for change in changes))
    return jnp.where(decides.any(), length[latest], 5), overall


def _changes_up_to_each_date(
    detrended: Float[Array, " time"], span: Span, mode: Mode
) -> list[Float[Array, " time"]]:
    """Sum the changes of the irregular and of the seasonal in a season that ends at each date.

    Only the last three values of the average depend on where the season ends. So the sum is a
    running total of the changes before them, plus three changes.
    """
    table, year = span.by_season(detrended), np.arange(span.rows)
    padded = jnp.concatenate([jnp.tile(table[:_HALF].mean(0), (_TERMS, 1)), table])
    recent = jnp.stack([padded[_TERMS - back :][: span.rows].ravel() for back in range(_TERMS + 1)])
    seasonal = dot(_latest_averages().astype(table.dtype), recent)
    irregular = mode.remove(recent[: _HALF + 2], seasonal, span.inside)
    exists = span.inside & (span.dates >= span.period * np.arange(1, _HALF + 2)[:, None])
    running = jnp.tri(span.rows, dtype=table.dtype)
    sums = []
    for part, correction in zip((irregular, seasonal), _corrections(year), strict=True):
        changes = mode.change(part[:-1], part[1:], exists)
        total = dot(running, span.by_season(changes[-1])) + span.by_season(changes[:-1].sum(0))
        sums.append((total * correction[:, None].astype(table.dtype)).ravel())
    return sums


def _latest_averages() -> Float[np.ndarray, "5 8"]:
    """Return the weights of the last five averages on the last eight years, both newest first.

    The mean of the last three years stands in for the years that follow.
    """
    future = np.tile(np.arange(_TERMS + 1) < _HALF, (_HALF, 1)) / _HALF
    extended = np.vstack([future, np.eye(_TERMS + 1)])
    return np.stack([extended[back : back + _TERMS].mean(0) for back in range(_HALF + 2)])


def _corrections(changes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return X-11's factors for the irregular and the seasonal, which undo the ends' damping."""
    many = np.maximum(changes, 6)
    irregular = many * 12.247449 / (73.239334 + (many - 6) * 12.247449)
    seasonal = many * 1.732051 / (8.485281 + (many - 6) * 1.732051)
    few = np.minimum(changes, 5)
    return (
        np.where(changes < 6, np.array([1, 1, 1, 1.02584, 1.01779, 1.01383])[few], irregular),
        np.where(changes < 6, np.array([1, 1, 1, 3, 1.55291, 1.30095])[few], seasonal),
    )
