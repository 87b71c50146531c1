"""The series that has a single unit root under the null, screened and standardised."""

import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Bool, Float, Int

from jaxts.core import Status
from jaxts.core.failures import first_failure
from jaxts.core.polynomial import delay, difference, starting_at
from jaxts.core.records import record


@record
class Walk:
    """A series from date 0 on, kept as its steps so that a high level costs no precision.

    A series that failed its checks is replaced by harmless numbers, which keeps NaN out of
    derivatives.
    """

    start: Float[Array, ""]
    steps: Float[Array, " steps"]
    """The first differences: at most one in size, and zero past the end."""
    count: Int[Array, ""]
    """The number of steps, which is one less than the number of values."""
    status: Int[Array, ""]

    @property
    def inside(self) -> Bool[Array, " steps"]:
        """Which steps belong to the series."""
        return jnp.arange(len(self.steps)) < self.count


def as_walk(y: Float[Array, " time"], period: int, differenced: bool, min_steps: int) -> Walk:
    """Return the moving sum of `period` terms, of `y` or of its first differences."""
    lags = (1, period) if differenced else (period,)
    size = max(len(y), sum(lags) + min_steps)
    seen, dates = ~jnp.isnan(y), jnp.arange(len(y), dtype=jnp.int32)
    first = jnp.min(jnp.where(seen, dates, len(y)))
    length = jnp.max(jnp.where(seen, dates + 1, 0)) - first
    finite = jnp.where(jnp.isfinite(y), y, 0)
    moved = starting_at(finite, first, size)

    count = length - sum(lags)
    inside = jnp.arange(size - sum(lags)) < count
    steps = jnp.where(inside, difference(moved, lags), 0)
    start = moved[period] - moved[0] if differenced else moved[:period].sum()
    spread = jnp.max(jnp.where(inside, jnp.abs(steps - steps[0]), 0))
    rounding = 4 * len(lags) * jnp.finfo(y.dtype).eps * jnp.max(jnp.abs(finite))
    status = first_failure(
        (Status.ALL_MISSING, ~seen.any()),
        (Status.INFINITE, jnp.isinf(y).any()),
        (Status.CONSTANT, (jnp.nanmax(y) == jnp.nanmin(y)) & (seen.sum() > 1)),
        (Status.HAS_GAPS, seen.sum() < length),
        (Status.TOO_SHORT, count < min_steps),
        (Status.NOISELESS, spread <= rounding),
    )

    usable = status == Status.OK
    stand_in = np.sin(np.arange(1.0, len(steps) + 1) ** 2).astype(y.dtype)
    steps = jnp.where(usable, steps, stand_in)
    # No statistic depends on the scale, so it needs no derivative.
    scale = lax.stop_gradient(jnp.max(jnp.abs(steps)))
    return Walk(
        start=jnp.where(usable, start, 0) / scale,
        steps=steps / scale,
        count=jnp.where(usable, count, len(steps)),
        status=status,
    )


def summed(steps: Float[Array, " steps"]) -> Float[Array, " steps+1"]:
    """Return zero, followed by the running sum of the steps."""
    return delay(jnp.cumsum(steps), 1, len(steps) + 1)


def lagged(x: Float[Array, " n"], lags: int) -> Float[Array, "lags+1 n"]:
    """Return `x` at the lags 0 to `lags`, with zeros before its start."""
    return delay(x, lags, len(x) + lags)[np.arange(len(x)) + np.arange(lags, -1, -1)[:, None]]
