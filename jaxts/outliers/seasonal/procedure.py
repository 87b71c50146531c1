"""The iterative procedure: flag the largest t-value while it is significant, repair, and scan."""

from dataclasses import replace

import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Bool, Float, Int

from jaxts.core.records import record, static
from jaxts.outliers.seasonal.pretest import variance_pvalues
from jaxts.outliers.seasonal.repair import Flags, Table
from jaxts.outliers.seasonal.statistics import sizes_and_variances, term_count

# With fewer cycles, a season's own variance is too uncertain for any finding.
FEWEST_OWN_CYCLES = 5
# A noisy season raises false alarms just above the critical value, and seldom far above it. So the
# pretest takes the first level if the largest t-value is within this factor, and else the second.
_CLEAR = 1.4
_MARGINAL_LEVEL, _CLEAR_LEVEL = 0.35, 0.03


@record
class Test:
    """A statistic and its bound. Where `periodic` holds, "pr" takes each season's own variance."""

    method: str = static()
    critical: Float[Array, ""]
    periodic: Bool[Array, ""] | None = None

    def tstats(self, table: Table, flagged: Flags) -> Float[Array, " time"]:
        """Return the t-value of each date that is not flagged, once the flagged are repaired."""
        sizes, variances = self.estimates(table, flagged)
        return sizes * lax.rsqrt(variances)

    def estimates(self, table: Table, flagged: Flags) -> tuple[Array, Array]:
        """Return the sizes behind `tstats`, and their variances."""
        w, valid = table.repaired(flagged)[1], table.valid
        terms = term_count(table.deterministic, w.shape[1])
        sizes, variances = sizes_and_variances(w, valid, self.method, terms)
        allowed = table.seen & ~flagged
        if self.periodic is not None:
            own = sizes_and_variances(w, valid, "pr-ph", terms)[1]
            variances = jnp.where(self.periodic, own, variances)
            allowed &= ~self.periodic | (own_cycles(table) > 0)
        return jnp.where(allowed, sizes, 0).ravel(), variances.ravel()


@record
class Trail:
    """The flagged dates in the order of their discovery, and the best date that is left."""

    dates: Int[Array, " slots"]
    tstats: Float[Array, " slots"]
    flagged: Flags
    next_date: Int[Array, ""]
    next_tstat: Float[Array, ""]


def own_cycles(table: Table) -> Float[Array, " period"]:
    """Return the cycles that each season spans, or 0 if they are too few for its own variance."""
    cycles = table.valid.sum(0).astype(table.values.dtype) + 1
    return jnp.where(cycles >= FEWEST_OWN_CYCLES, cycles, 0)


def iterate(table: Table, test: Test, slots: int, at_least: int = 0) -> Trail:
    """Flag dates while they are significant, and `at_least` so many. None is flagged twice."""

    def scanned(trail: Trail) -> Trail:
        sizes, variances = test.estimates(table, trail.flagged)
        signed = sizes * jnp.abs(sizes) / variances
        squares, dates = jnp.abs(signed), jnp.arange(len(sizes), dtype=jnp.int32)
        # Two dates that share their only difference tie, and rounding must not choose.
        is_best = squares >= squares.max() * (1 - 128 * jnp.finfo(sizes.dtype).eps)
        best = jnp.min(jnp.where(is_best, dates, len(dates) - 1))
        tstat = jnp.sign(signed[best]) * jnp.sqrt(jnp.abs(signed[best]))
        return replace(trail, next_date=best, next_tstat=tstat)

    def goes_on(trail: Trail) -> Array:
        count = jnp.sum(trail.dates >= 0)
        return (count < slots) & ((jnp.abs(trail.next_tstat) > test.critical) | (count < at_least))

    def flag(trail: Trail) -> Trail:
        slot = jnp.arange(slots) == jnp.sum(trail.dates >= 0)
        return scanned(
            replace(
                trail,
                dates=jnp.where(slot, trail.next_date, trail.dates),
                tstats=jnp.where(slot, trail.next_tstat, trail.tstats),
                flagged=trail.flagged | as_flags(trail.next_date[None], table),
            )
        )

    none, zeros = jnp.full(slots, -1, jnp.int32), jnp.zeros(slots, table.values.dtype)
    empty = Trail(none, zeros, jnp.zeros_like(table.seen), none[0], zeros[0])
    return lax.while_loop(goes_on, flag, scanned(empty))


def as_flags(dates: Int[Array, " slots"], table: Table) -> Flags:
    """Mark these dates. One of -1 marks nothing."""
    return (dates[:, None] == jnp.arange(table.seen.size)).any(0).reshape(table.seen.shape)


def pretest(table: Table, pooled_critical: Array, slots: int) -> tuple[Array, Array]:
    """Tell whether the seasons need their own variances, and return Bartlett's p-value.

    The most suspect date is left out, with all clear outliers. So an outlier does not pass for a
    noisy season, and a noisy season has to show in its other values.
    """
    clear = Test("pr", _CLEAR * pooled_critical)
    trail = iterate(table, clear, slots, at_least=1)
    w, period = table.repaired(trail.flagged)[1], table.seen.shape[1]
    overall, suspect = variance_pvalues(w, table.valid, trail.flagged, trail.dates[0] % period)
    level = jnp.where(jnp.abs(trail.tstats[0]) > clear.critical, _CLEAR_LEVEL, _MARGINAL_LEVEL)
    return jnp.minimum(overall, suspect) < level, overall
