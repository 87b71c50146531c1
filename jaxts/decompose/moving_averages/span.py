"""The dates that each series covers inside an array of fixed size, and their calendar years."""

from dataclasses import replace

import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int

from jaxts.core.records import record, static


@record
class Span:
    """Series that start at date 0 of an array with `rows` times `period` dates.

    A row of `period` dates is a calendar year only if `season` is 0. Values past `length` mean
    nothing, but they must be finite.
    """

    period: int = static()
    rows: int = static()
    length: Int[Array, " lanes"]
    season: Int[Array, " lanes"]
    """The season of date 0, counted from 0."""

    @property
    def dates(self) -> Int[Array, "time 1"]:
        return column(self.rows * self.period)

    @property
    def inside(self) -> Bool[Array, "time lanes"]:
        return self.dates < self.length

    @property
    def years(self) -> Int[Array, "years 1"]:
        """Every calendar year that the array may touch."""
        return column(self.rows + 1)

    def fold(self, x: Array) -> Array:
        """Split time into rows, so that the second axis holds the seasons."""
        return x.reshape(self.rows, self.period, -1)

    def unfold(self, x: Array) -> Array:
        """Undo `fold`."""
        return x.reshape(self.rows * self.period, -1)

    def trimmed(self, margin: Int[Array, ""]) -> "Span":
        """Return the span that lacks `margin` dates at each end."""
        season = (self.season + margin) % self.period
        return replace(self, length=self.length - 2 * margin, season=season)

    def year_totals(self, x: Float[Array, "time lanes"]) -> Float[Array, "years lanes"]:
        """Sum `x` over each calendar year."""
        padded = jnp.pad(self.fold(x), [(1, 1), (0, 0), (0, 0)])
        return jnp.where(self._before_new_year, padded[1:], padded[:-1]).sum(1)

    def spread(self, yearly: Float[Array, "years lanes"]) -> Float[Array, "time lanes"]:
        """Give each date the value of its calendar year."""
        return self.unfold(jnp.where(self._before_new_year, yearly[:-1, None], yearly[1:, None]))

    @property
    def _before_new_year(self) -> Bool[Array, "period lanes"]:
        return column(self.period) + self.season < self.period


def column(count: int) -> Int[Array, "count 1"]:
    """Count from 0 down a column, which broadcasts against the lanes."""
    return jnp.arange(count, dtype=jnp.int32)[:, None]
