"""The dates that a series covers inside an array of fixed size, and their calendar years."""

from dataclasses import replace

import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int

from jaxts.core.records import record, static


@record
class Span:
    """A series that starts at date 0 of an array of `rows` times `period` values.

    Reshaped to ``(rows, period)``, each column holds one season. A row is a calendar year only if
    `season` is 0. Values past `length` mean nothing, but they must be finite.
    """

    period: int = static()
    rows: int = static()
    length: Int[Array, ""]
    season: Int[Array, ""]
    """The season of date 0, counted from 0."""

    @property
    def dates(self) -> Int[Array, " time"]:
        return jnp.arange(self.rows * self.period, dtype=jnp.int32)

    @property
    def inside(self) -> Bool[Array, " time"]:
        return self.dates < self.length

    @property
    def years(self) -> Int[Array, " years"]:
        """Every calendar year that the array may touch."""
        return jnp.arange(self.rows + 1, dtype=jnp.int32)

    def by_season(self, x: Array) -> Array:
        """Give each season a column."""
        return x.reshape(self.rows, self.period)

    def trimmed(self) -> "Span":
        """Return the span that lacks half a year at each end."""
        season = (self.season + self.period // 2) % self.period
        return replace(self, length=self.length - self.period, season=season)

    def year_totals(self, x: Float[Array, " time"]) -> Float[Array, " years"]:
        """Sum `x` over each calendar year."""
        early = jnp.where(self._before_new_year, self.by_season(x), 0).sum(1)
        late = jnp.where(self._before_new_year, 0, self.by_season(x)).sum(1)
        return jnp.pad(early, (0, 1)) + jnp.pad(late, (1, 0))

    def spread(self, yearly: Float[Array, " years"]) -> Float[Array, " time"]:
        """Give each date the value of its calendar year."""
        return jnp.where(self._before_new_year, yearly[:-1, None], yearly[1:, None]).ravel()

    @property
    def _before_new_year(self) -> Bool[Array, " period"]:
        return jnp.arange(self.period) + self.season < self.period
