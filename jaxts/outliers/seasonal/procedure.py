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
_CLEAR, _GROSS = 1.4, 3
_MARGINAL_LEVEL, _CLEAR_LEVEL = 0.35, 0.03
_STEP_SHARE = 0.5


@record
class Test:
    """A statistic and its bound. Where `periodic` holds, "pr" takes each season's own variance."""

    method: str = static()
    critical: Float[Array, ""]
    periodic: Bool[Array, ""] | None = None
    pair_bound: Float[Array, ""] | None = None
    """The |t| above which a date may be preferred for being one of a pair. The paper has none."""

    def tstats(self, table: Table, flagged: Flags) -> Float[Array, " time"]:
        """Return the t-value of each date that is not flagged, once the flagged are repaired."""
        sizes, variances, _ = self.estimates(table, flagged)
        return sizes * lax.rsqrt(variances)

    def estimates(self, table: Table, flagged: Flags) -> tuple[Array, Array, Array]:
        """Return the sizes behind `tstats`, their variances, and the differences."""
        (_, w, factor), valid = table.repaired(flagged), table.valid
        terms = term_count(table.deterministic, w.shape[1])
        sizes, variances = sizes_and_variances(w, valid, self.method, terms)
        allowed = table.seen & ~flagged
        if self.periodic is not None and self.method != "pr-ph":
            own = sizes_and_variances(w, valid, "pr-ph", terms)[1]
            # In rounded data a season may never move, and yet a step of one unit is no outlier.
            own = jnp.maximum(own, jnp.minimum((table.resolution * factor) ** 2 / 6, variances))
            variances = jnp.where(self.periodic, own, variances)
        if self.periodic is not None:
            allowed &= ~self.periodic | (own_cycles(table) > 0)
        return jnp.where(allowed, sizes, 0).ravel(), variances.ravel(), w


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
        sizes, variances, w = test.estimates(table, trail.flagged)
        signed = sizes * jnp.abs(sizes) / variances
        squares, dates = jnp.abs(signed), jnp.arange(len(sizes), dtype=jnp.int32)
        # Two dates that share their only difference tie, and rounding must not choose.
        is_best = squares >= squares.max() * (1 - 128 * jnp.finfo(sizes.dtype).eps)
        best = jnp.min(jnp.where(is_best, dates, len(dates) - 1))
        if test.pair_bound is not None:
            other = _start_of_pair(w, best)
            best = jnp.where(squares[other] > test.pair_bound**2, other, best)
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


def _start_of_pair(w: Float[Array, "cycles period"], date: Array) -> Int[Array, ""]:
    """Return the date, or its neighbour in the season if that is one of two outliers in a row.

    Such a pair shows as a step and, two cycles later, a step back. The clean dates outside it
    tie with the two inside, and repairing one of those would hide the pair for good.
    """
    period = w.shape[1]
    around = lax.dynamic_slice_in_dim(jnp.pad(w[:, date % period], (2, 3)), date // period, 6)
    is_after = jnp.abs(around[3]) > jnp.abs(around[2])
    _, near, small, step, _, far = jnp.where(is_after, around, around[::-1])
    is_step = jnp.abs(small) < _STEP_SHARE * jnp.abs(step)
    returns = jnp.abs(far + step) < jnp.minimum(jnp.abs(near + step), _STEP_SHARE * jnp.abs(step))
    return jnp.where(is_step & returns, date + jnp.where(is_after, period, -period), date)


def as_flags(dates: Int[Array, " slots"], table: Table) -> Flags:
    """Mark these dates. One of -1 marks nothing."""
    return (dates[:, None] == jnp.arange(table.seen.size)).any(0).reshape(table.seen.shape)


def pretest(table: Table, pooled_critical: Array, slots: int) -> tuple[Array, Array]:
    """Tell whether the seasons need their own variances, and return Bartlett's p-value.

    The most suspect date is left out, with all clear outliers. So an outlier does not pass for a
    noisy season, and a noisy season has to show in its other values.
    """
    clear = Test("pr", _CLEAR * pooled_critical, pair_bound=pooled_critical)
    trail = iterate(table, clear, slots, at_least=1)
    w, period = table.repaired(trail.flagged)[1], table.seen.shape[1]
    overall, suspect = variance_pvalues(w, table.valid, trail.flagged, trail.dates[0] % period)
    level = jnp.where(jnp.abs(trail.tstats[0]) > clear.critical, _CLEAR_LEVEL, _MARGINAL_LEVEL)
    # Under their season's own variance, several gross outliers would hide each other.
    in_season = jnp.sum(trail.flagged[:, trail.dates[0] % period])
    are_gross = (in_season > 1) & (jnp.abs(trail.tstats).max() > _GROSS * pooled_critical)
    return (jnp.minimum(overall, suspect) < level) & ~are_gross, overall
