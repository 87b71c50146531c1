"""The transforms to stationarity of FRED-MD (McCracken and Ng 2016)."""

from functools import partial
from typing import Any

import jax.numpy as jnp
from jaxtyping import Array, ArrayLike, Float, Int

from jaxts.core import Status
from jaxts.core.arguments import as_count, as_series, as_setting
from jaxts.core.backend.compiler import compiled
from jaxts.core.batch import map_series
from jaxts.core.failures import first_failure
from jaxts.core.records import record

TRANSFORMS = ("none", "diff", "diff2", "log", "logdiff", "logdiff2", "growthdiff")
# Differences of equal steps differ by this share of the level.
_ROUNDING = 1e-13


@record
class Transformed:
    """The `values` ``(..., T)`` and each series' `jaxts.Status`. One that failed is all NaN."""

    values: Float[Array, "*batch time"]
    status: Int[Array, "*batch"]


def transform(y: ArrayLike, code: Any, *, min_values: int = 3) -> Transformed:
    """Transform series ``(..., T)`` by FRED-MD's `code`, which broadcasts with the batch axes.

    Codes 1 to 3 are the level and its first and second differences, 4 to 6 the same in logarithms,
    and 7 the change in the growth rate. A series fails if the result is constant or infinite, or
    has fewer than `min_values` values.

    Examples
    --------
    >>> from jaxts import factor
    >>> factor.transform([1, 4, 9, 16], [1, 2]).values.tolist()
    [[1.0, 4.0, 9.0, 16.0], [nan, 3.0, 5.0, 7.0]]
    """
    return _transform(
        as_series(y), as_setting(code, "code", 0, 8), as_count(min_values, "min_values")
    )


@compiled()
def _transform(y: Array, code: Array, fewest: int) -> Transformed:
    one = partial(_transform_one, fewest=fewest)
    return map_series(one, (y, code), (1, 0), 4 * y.shape[-1] * y.dtype.itemsize, y.size)


def _transform_one(y: Array, code: Array, fewest: int) -> Transformed:
    is_log, is_growth, seen = (code >= 4) & (code <= 6), code == 7, ~jnp.isnan(y)
    values = jnp.where(is_log, jnp.log(jnp.where(is_log & (y > 0), y, 1)), jnp.where(seen, y, 0))
    has_ratio = is_growth & seen & jnp.roll(seen, 1).at[0].set(False)
    values /= jnp.where(has_ratio, jnp.roll(values, 1), 1)
    values = jnp.where(has_ratio | (seen & ~is_growth), values, jnp.nan)
    sizes = jnp.abs(values)
    for order in (1, 2):
        is_due = order <= jnp.where(is_growth, 1, (code - 1) % 3)
        values = jnp.where(is_due, jnp.diff(values, prepend=jnp.nan), values)
    # Two reductions in place of eight compile faster.
    tally = jnp.stack([seen, jnp.isinf(y), y <= 0, jnp.isinf(values), ~jnp.isnan(values)])
    given, infinite, not_positive, overflows, left = tally.sum(1)
    extremes = jnp.stack([sizes, values, -values])
    size, high, minus_low = jnp.max(extremes, 1, initial=-jnp.inf, where=jnp.isfinite(extremes))
    rounding = max(_ROUNDING, 8 * float(jnp.finfo(y.dtype).eps))
    status = first_failure(
        (Status.BAD_SETTING, code != jnp.clip(jnp.round(code), 1, 7)),
        (Status.ALL_MISSING, given == 0),
        (Status.INFINITE, infinite > 0),
        (Status.NOT_POSITIVE, is_log & (not_positive > 0)),
        (Status.INFINITE, overflows > 0),
        (Status.TOO_SHORT, left < fewest),
        (Status.CONSTANT, high + minus_low <= rounding * size),
    )
    return Transformed(jnp.where(status == Status.OK, values, jnp.nan), status)
