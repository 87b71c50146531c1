"""The length of the final seasonal average, chosen by the moving seasonality ratio."""

from itertools import pairwise

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, Int

from jaxts.core.linalg import dot
from jaxts.decompose.moving_averages.lanes import pick
from jaxts.decompose.moving_averages.modes import Mode, capped_ratio
from jaxts.decompose.moving_averages.seasonal import MOVING_YEARS
from jaxts.decompose.moving_averages.span import Span, column

LONGEST = 9
"""The longest seasonal average that the ratio can choose."""

# The ratio compares year-to-year changes of a 7-term average and of what that average leaves.
_TERMS = 7
_HALF = _TERMS // 2


def choose_seasonal_length(
    detrended: Float[Array, "time lanes"], span: Span, mode: Mode
) -> tuple[Int[Array, " lanes"], Float[Array, " lanes"]]:
    """Return the m of the 3 × m average, and the ratio of the whole span.

    The choice rests on the data up to the last year end. While the ratio lies between two
    ranges, X-11 drops another year; here the ratios for all year ends come at once.
    """
    changes = _changes_up_to_each_date(detrended, span, mode)
    ratio = capped_ratio(*(span.year_totals(change) for change in changes))
    end = (span.years + 1) * span.period - span.season
    decides = (ratio <= 2.5) | ((ratio >= 3.5) & (ratio <= 5.5)) | (ratio >= 6.5)
    decides &= (end >= MOVING_YEARS * span.period) & (end <= span.length)
    latest = jnp.where(decides, span.years, -1).max(0)
    ratio = pick(ratio, latest)[0]
    length = jnp.where(latest < 0, 5, jnp.where(ratio < 3, 3, jnp.where(ratio < 6, 5, LONGEST)))
    last_year = span.length - 1 - column(span.period)
    overall = capped_ratio(*(pick(change, last_year).sum(0) for change in changes))
    return length.astype(jnp.int32), overall


def _changes_up_to_each_date(
    detrended: Float[Array, "time lanes"], span: Span, mode: Mode
) -> list[Float[Array, "time lanes"]]:
    """Sum the changes of the irregular and of the seasonal in a season that ends at each date.

    Only the last three values of the average depend on where the season ends. So the sum is a
    running total of the changes before them, plus three changes.
    """
    table, year = span.fold(detrended), column(span.rows)[..., None]
    head = jnp.broadcast_to(table[:_HALF].mean(0), (_TERMS, *table.shape[1:]))
    padded = jnp.concatenate([head, table])
    recent = [padded[_TERMS - back :][: span.rows] for back in range(_TERMS + 1)]
    # Newest first, with the mean of the last three years for the years that follow.
    extended = [sum(recent[1:_HALF], recent[0]) / _HALF] * _HALF + recent
    seasonal = [
        sum(extended[back + 1 : back + _TERMS], extended[back]) / _TERMS
        for back in range(_HALF + 2)
    ]
    inside = span.fold(span.inside)
    irregular = [mode.remove(x, part, inside) for x, part in zip(recent, seasonal, strict=False)]
    running = jnp.tri(span.rows, dtype=table.dtype)
    sums = []
    for part, correction in zip(
        (irregular, seasonal), _corrections(np.arange(span.rows)), strict=True
    ):
        *latest, settled = (
            mode.change(new, old, inside & (year > back))
            for back, (new, old) in enumerate(pairwise(part))
        )
        total = sum(latest, dot(running, settled.reshape(span.rows, -1)).reshape(table.shape))
        sums.append(span.unfold(total * correction[:, None, None].astype(table.dtype)))
    return sums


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
