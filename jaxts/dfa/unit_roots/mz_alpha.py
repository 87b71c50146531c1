"""Ng and Perron's MZα: the middle line of Wildi's (5.92), on a series detrended by GLS."""

from functools import partial

import jax
import jax.numpy as jnp
from jaxtyping import Array, Int

from jaxts.core import Status
from jaxts.core.failures import first_failure
from jaxts.core.linalg import dot
from jaxts.core.polynomial import delay
from jaxts.dfa.unit_roots.autoregression import choose_lags, long_run_variance
from jaxts.dfa.unit_roots.result import Statistic
from jaxts.dfa.unit_roots.seasonal import fit_season, whiten, without_pattern
from jaxts.dfa.unit_roots.walk import Walk, summed

# The GLS step assumes the root 1 - c/T, against which the best test has a power of one half.
NEARNESS, NEARNESS_WITH_DRIFT = 7.0, 13.5
# With fewer cycles, a season that moves too often passes for a fixed one.
_DECISIVE_CYCLES = 12


def mz_alpha(walk: Walk, drift: bool, limit: Int[Array, ""], room: int) -> Statistic:
    """Return MZα of a series with no season. `room` is a static bound on the lag `limit`."""
    steps = _without_drift(walk) if drift else walk.steps
    value, lags, status = _statistic(steps, jnp.ones_like(steps), walk.count, drift, limit, room)
    return Statistic.without_season(value, lags, status)


def seasonal_mz_alpha(
    summed_walk: Walk, walk: Walk, period: int, drift: bool, limit: Int[Array, ""], room: int
) -> Statistic:
    """Return MZα of the filtered moving sum or, if the season is fixed, of the series less it."""
    sum_steps, steps = (_without_drift(one) if drift else one.steps for one in (summed_walk, walk))
    seasonal_ma, looks_fixed = fit_season(sum_steps, summed_walk.inside, period)
    ones = jnp.ones_like(steps)
    filtered, slope = jax.vmap(lambda row: whiten(row, seasonal_ma, period)[0])(
        jnp.stack([delay(sum_steps, 0, len(steps)), ones])
    )
    values, lags, statuses = jax.vmap(partial(_statistic, drift=drift, limit=limit, room=room))(
        jnp.stack([filtered, without_pattern(steps, walk.inside, period)]),
        jnp.stack([slope, ones]),
        jnp.stack([summed_walk.count, walk.count]),
    )
    # In doubt, the null stands unless both statistics reject it.
    fixed = looks_fixed & ((walk.count + 1 >= _DECISIVE_CYCLES * period) | (values[1] > values[0]))
    value, lags, status = (jnp.where(fixed, pair[1], pair[0]) for pair in (values, lags, statuses))
    return Statistic(value, lags, jnp.where(fixed, 0, seasonal_ma), fixed, status)


def _without_drift(walk: Walk) -> Array:
    return jnp.where(walk.inside, walk.steps - walk.steps.sum() / walk.count, 0)


def _statistic(
    steps: Array, slope: Array, count: Array, drift: bool, limit: Array, room: int
) -> tuple[Array, Array, Array]:
    """Return MZα, its lags and a status. `slope` holds the steps that a drift of one would add."""
    x = summed(steps)
    terms = [jnp.ones_like(x), summed(slope)] if drift else [jnp.ones_like(x)]
    length = (count + 1).astype(x.dtype)
    present, inside = jnp.arange(len(x)) <= count, jnp.arange(len(steps)) < count
    # On the GLS series the choice takes too many lags when the null is false, which costs power.
    lags, exact = choose_lags(_detrend(x, terms, present, 0.0), inside, limit, room)
    x = _detrend(x, terms, present, 1 - (NEARNESS_WITH_DRIFT if drift else NEARNESS) / length)
    variance = long_run_variance(x, inside, lags, room)
    squares = jnp.sum(jnp.where(inside, x[:-1], 0) ** 2)
    value = (x[count] ** 2 / length - variance) / (2 * squares / length**2)
    return value, lags, first_failure((Status.NOISELESS, exact))


def _detrend(x: Array, terms: list[Array], present: Array, root: Array | float) -> Array:
    """Subtract the least-squares fit of the terms, made after applying ``1 - root B``."""

    def without(series: Array, term: Array) -> Array:
        left, right = (jnp.where(present, row - root * delay(row, 1), 0) for row in (series, term))
        return series - term * dot(left, right) / dot(right, right)

    while terms:
        x, terms = without(x, terms[0]), [without(term, terms[0]) for term in terms[1:]]
    return x
