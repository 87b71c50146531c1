"""Replacing flagged values, and the seasonal differences that are left."""

import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Bool, Float

from jaxts.core.batch import replace_if
from jaxts.core.records import record, static
from jaxts.outliers.seasonal.statistics import cycles_later, drift

Flags = Bool[Array, "cycles period"]


@record
class Table:
    """One series from its first value on, with zeros where it is missing."""

    values: Float[Array, "cycles period"]
    seen: Flags
    deterministic: str = static()
    interpolates: bool = static()

    @property
    def valid(self) -> Flags:
        """The dates that have a seasonal difference."""
        return _pairs(self.seen)

    @property
    def resolution(self) -> Float[Array, ""]:
        """The smallest difference that is not zero. For rounded data, that is their unit."""
        values = lax.stop_gradient(self.values)
        steps = jnp.abs(values - cycles_later(values, -1)) * self.valid
        is_real = steps > 16 * jnp.finfo(steps.dtype).eps * jnp.abs(values)
        return jnp.min(jnp.where(is_real, steps, steps.max()))

    def repaired(self, flagged: Flags) -> tuple[Array, Array, Array]:
        """Return the values with the flagged replaced, their scaled differences, and the factor.

        The flagged values enter neither, so their size costs no precision.
        """
        known = self.seen & ~flagged
        values = jnp.where(known, self.values, 0)
        slopes = drift(values - cycles_later(values, -1), _pairs(known), self.deterministic)
        values = jnp.where(flagged, self._between_neighbours(values, slopes), values)
        has_gaps = jnp.any(self.seen[1:] & ~self.seen[:-1])
        is_wide = _pairs(flagged).any() | (has_gaps & flagged.any())
        values = replace_if(is_wide, lambda: self._bridged(known, slopes), values)
        w = jnp.where(self.valid, values - cycles_later(values, -1) - slopes, 0)
        # No statistic depends on the scale. Differences that are mere rounding count as zero.
        scale, level = (lax.stop_gradient(jnp.abs(x).max()) for x in (w, values))
        noisy = scale > 16 * jnp.finfo(w.dtype).eps * level
        factor = noisy / jnp.where(noisy, scale, 1)
        return values, w * factor, factor

    def _between_neighbours(self, values: Array, slopes: Array) -> Array:
        """Do the work of `_bridged`, much faster, for values whose neighbours are known."""
        forecast, backcast = cycles_later(values, -1) + slopes, cycles_later(values - slopes, 1)
        share = (self.interpolates / 2) * cycles_later(self.seen, 1).astype(values.dtype)
        return forecast + jnp.where(cycles_later(self.seen, -1), share, 1) * (backcast - forecast)

    def _bridged(self, known: Flags, slopes: Array) -> Array:
        """Return the expectations under a seasonal random walk, given the past or both sides."""
        rows, path = jnp.arange(len(known))[:, None], jnp.cumsum(slopes, 0)
        before = lax.cummax(jnp.where(known, rows, -1))
        after = lax.cummin(jnp.where(known, rows, len(known)), reverse=True)
        before, after = (
            jnp.where(before < 0, after, before),
            jnp.where(after == len(known), before, after),
        )
        walk = jnp.where(known, self.values - path, 0)
        first, last = (jnp.take_along_axis(walk, at, 0, mode="clip") for at in (before, after))
        share = (rows - before).astype(walk.dtype) / jnp.maximum(after - before, 1)
        filled = path + first + self.interpolates * share * (last - first)
        return jnp.where(known | ~self.seen, self.values, filled)


def _pairs(flags: Flags) -> Flags:
    return flags & cycles_later(flags, -1)
