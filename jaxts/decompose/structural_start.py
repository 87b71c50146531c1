"""The exact diffuse start of the basic structural model, in closed form.

The state is the trend plus each season's effect, ``period`` numbers, and then the slope. Nothing is
known of its first value. The first observation of each season fixes that season's entry, and the
first one that repeats a season fixes the slope. Those observations are *absorbed*: they say nothing
about the variances. Finding them takes counting alone, so rounding cannot miss one.
"""

from typing import Any

import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int

from jaxts.core.records import record


@record
class DiffuseStart:
    """The diffuse covariance P∞ is ``diag(unseen) + slope_path slope_pathᵀ`` at each date."""

    seen: Bool[Array, " time"]
    begun: Bool[Array, " time"]
    """Whether the first observation has come. Before it, the state takes no shocks."""
    absorbed: Bool[Array, " time"]
    gain: Float[Array, "time state"]
    """The Kalman gain at absorbed dates."""
    unseen: Bool[Array, "time state"]
    """The seasons with no observation before the date."""
    slope_path: Float[Array, "time state"]
    """The effect of the unknown slope that earlier observations cannot see, until it is known."""
    determined: Bool[Array, " time"]
    """Whether the observations up to the date determine the trend."""
    cycles: Int[Array, ""]
    """The number of periods between the two observations that fix the slope."""

    @property
    def counted(self) -> Bool[Array, " time"]:
        """The dates that enter the likelihood."""
        return self.seen & ~self.absorbed


def diffuse_start(seen: Bool[Array, " time"], period: int, dtype: Any) -> DiffuseStart:
    """Find the absorbed observations and their gains."""
    length = len(seen)
    dates, entries = jnp.arange(length), jnp.arange(period + 1)
    in_season, is_slope = dates[:, None] % period == entries, entries == period
    firsts = jnp.where(in_season & seen[:, None], dates[:, None], length).min(axis=0)
    opens = (dates[:, None] == firsts).any(axis=1)
    repeat = jnp.where(seen & ~opens, dates, length).min()
    distance = jnp.maximum(repeat - firsts[repeat % period], period)

    elapsed = jnp.where(is_slope, 1, dates[:, None] - jnp.minimum(firsts, repeat))
    path = jnp.where(dates[:, None] <= repeat, elapsed, 0).astype(dtype) / distance.astype(dtype)
    complete = jnp.maximum(firsts[:period].max(), repeat)
    return DiffuseStart(
        seen=seen,
        begun=dates >= firsts.min(),
        absorbed=opens | (dates == repeat),
        gain=jnp.where(opens[:, None], in_season, path),
        unseen=(dates[:, None] <= firsts) & ~is_slope,
        slope_path=path,
        determined=(dates >= complete) | (opens & (period == 1)),
        cycles=distance // period,
    )
