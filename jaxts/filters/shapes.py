"""Targets that are given by their response, and have infinitely many weights."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Float

from jaxts.core.arguments import as_floats
from jaxts.core.records import record, static
from jaxts.filters.transfer import Target, batch_shape, target_ranks


@record
class IdealTrend:
    """One up to `passband`, zero from `stopband` on, and linear between."""

    passband: Float[Array, "*batch"]
    stopband: Float[Array, "*batch"]

    def __call__(self, frequencies: ArrayLike) -> Float[Array, "..."]:
        angle, passband, stopband = _against(frequencies, self.passband, self.stopband)
        return jnp.clip((stopband - angle) / (stopband - passband), 0, 1)


@record
class Band:
    """One from `low` to `high`, both included, and zero elsewhere."""

    low: Float[Array, "*batch"]
    high: Float[Array, "*batch"]

    def __call__(self, frequencies: ArrayLike) -> Float[Array, "..."]:
        angle, low, high = _against(frequencies, self.low, self.high)
        # An edge such as π/6 is often a Fourier frequency, and rounding must not decide its side.
        slack = 1 + 8 * jnp.finfo(angle.dtype).eps
        return ((angle * slack >= low) & (angle <= high * slack)) + 0 * low


@record
class HodrickPrescott:
    """``1 / (1 + smoothing |1 - exp(-iω)|⁴)``."""

    smoothing: Float[Array, "*batch"]

    def __call__(self, frequencies: ArrayLike) -> Float[Array, "..."]:
        angle, smoothing = _against(frequencies, self.smoothing)
        return jnp.where(
            smoothing < 0, jnp.nan, 1 / (1 + smoothing * (2 * jnp.sin(angle / 2)) ** 4)
        )


@record
class SeasonalAdjustment:
    """Zero at each seasonal frequency, rising as a squared sine to one at a distance `width`."""

    width: Float[Array, "*batch"]
    period: int = static()

    def __call__(self, frequencies: ArrayLike) -> Float[Array, "..."]:
        angle, width = _against(frequencies, self.width)
        spacing = 2 * np.pi / self.period
        nearest = spacing * jnp.clip(jnp.round(angle / spacing), 1, self.period // 2)
        return jnp.sin(np.pi / 2 * jnp.clip((angle - nearest) / width, -1, 1)) ** 2


@record
class Product:
    """Two targets, one after the other."""

    first: Target
    second: Target

    def __call__(self, frequencies: ArrayLike) -> Array:
        angle = as_floats(frequencies, "frequencies")
        return self.first(angle) * self.second(angle)

    @staticmethod
    def of(first: Target, second: Target) -> "Product":
        """Give both the same batch axes, as the arrays of one target must have."""
        dtype = jnp.result_type(float)
        batch = np.broadcast_shapes(batch_shape(first, dtype), batch_shape(second, dtype))

        def spread(leaf: Any, rank: int) -> Array:
            return jnp.broadcast_to(leaf, batch + jnp.shape(leaf)[jnp.ndim(leaf) - rank :])

        if batch:
            first, second = (
                jax.tree.map(spread, part, target_ranks(part, dtype)) for part in (first, second)
            )
        return Product(first, second)


def _against(frequencies: ArrayLike, *settings: Array) -> list[Array]:
    """Return the frequencies folded into [0, π], and the settings with room for their axes."""
    angle = as_floats(frequencies, "frequencies")
    angle = jnp.where(angle < 0, -angle, angle)
    angle = jnp.where(angle > np.pi, 2 * np.pi - angle, angle)
    spread = (..., *[None] * angle.ndim)
    return [angle, *(jnp.asarray(setting, angle.dtype)[spread] for setting in settings)]
