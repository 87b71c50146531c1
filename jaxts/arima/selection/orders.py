"""Choosing the AR and MA orders, by the exact likelihood at Whittle's estimates."""

from dataclasses import replace

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float, Int

from jaxts.arima import likelihood
from jaxts.arima.constraints import pull_inside
from jaxts.arima.model import seasonal_lags
from jaxts.arima.params import unpack
from jaxts.arima.sample import Sample
from jaxts.arima.selection.space import Space
from jaxts.arima.start import tapered_periodogram, whittle_estimate
from jaxts.core import Status

_OBSERVATIONS_PER_TERM = 10
_TIE = 1e-3


def choose_orders(
    x: Float[Array, " time"], sample: Sample, space: Space, has_cycles: Bool[Array, ""]
) -> tuple[Int[Array, " 5"], Float[Array, " coefficients"]]:
    """Return p, q, P, Q and whether there is a fractional d, and the estimates' free coordinates.

    As in TRAMO, the regular orders are chosen under a usual seasonal part, and that part then.
    """
    assert sample.terms is not None
    terms, data, needed = sample.terms, tapered_periodogram(x, sample), sample.status == Status.OK
    count, least = sample.count.astype(x.dtype), [space.ranges[place][0] for place in (0, 2, 3, 5)]
    lags = seasonal_lags(sample.model)

    def judge(orders: Array, start: Array) -> tuple[Array, Array]:
        switches = space.coefficients(*orders)
        own = replace(sample, terms=replace(terms, coefficients=switches))
        free = pull_inside(whittle_estimate(start * switches, data, own, needed), sample.model)
        size, longest = switches.sum(), jnp.max(lags * switches, initial=0)
        fits = (size * _OBSERVATIONS_PER_TERM <= count) & (
            (longest == 0) | (has_cycles & (longest < count))
        )
        score = _deviance(free, x, own, space, size)
        return jnp.where((fits | (size == sum(least))) & jnp.isfinite(score), score, jnp.inf), free

    def best(orders: Array, starts: Array) -> tuple[Array, Array]:
        scores, estimates = jax.vmap(judge)(orders, starts)
        # The first of the best, so that rounding never chooses.
        place = jnp.argmax(scores <= scores.min() + _TIE)
        return orders[place], estimates[place]

    is_differenced = terms.differences[space.ranges[1][1] :].any()
    usual = [
        jnp.clip(has_cycles * flag.astype(int), *space.ranges[place])
        for flag, place in ((~is_differenced, 3), (is_differenced, 5))
    ]
    regular, starts = _regular_candidates(space)
    orders, free = best(
        jnp.asarray(regular).at[:, 2:4].set(jnp.stack(usual)), jnp.asarray(starts, x.dtype)
    )
    seasonal = np.array(space.pairs(seasonal=True))
    if len(seasonal) == 1:
        return orders, free
    candidates = jnp.tile(orders, (len(seasonal), 1)).at[:, 2:4].set(seasonal)
    mixed = (seasonal.min(1) > 0)[:, None] & (lags == space.period)
    ridge = np.where(np.arange(len(lags)) == np.argmax(lags > 0), 1.0, -0.6)
    return best(candidates, jnp.where(mixed & ~is_differenced, ridge.astype(x.dtype), free))


def _regular_candidates(space: Space) -> tuple[np.ndarray, np.ndarray]:
    """Return rows of orders, and where each starts. AR and MA terms may nearly cancel."""
    first_ma, size = space.ranges[0][1], len(seasonal_lags(space.largest))
    rows, starts = [], []
    for has_d in range(1 + space.fractional):
        for p, q in space.pairs(seasonal=False):
            rows.append((p, q, 0, 0, has_d))
            starts.append(np.zeros(size))
            if p and q:
                starts[-1][[0, first_ma]] = 0.05, -0.1
            if (p, q) == (1, 1):
                rows.append(rows[-1])
                starts.append(np.zeros(size))
                starts[-1][[0, first_ma]] = 1.1, -0.8
    return np.array(rows), np.array(starts)


def _deviance(free: Array, x: Array, sample: Sample, space: Space, size: Array) -> Array:
    """Return the criterion, with a mean if the series may have one and it pays."""
    params, count = unpack(sample.coefficients(free), sample.model), sample.count.astype(x.dtype)
    drift = sample.regressors[0] if sample.model.mean else jnp.zeros_like(x)
    columns = jnp.stack([x, drift, x + drift])
    (alone, of_drift, both), log_dets = jax.vmap(likelihood.evaluate, (None, 0, None))(
        params, columns, sample
    )
    explained = (both - alone - of_drift) ** 2 / (4 * jnp.where(of_drift > 0, of_drift, jnp.inf))
    without, with_mean = (
        count * jnp.log(jnp.maximum(squares / count, sample.noise_floor))
        + space.penalty(size + 1 + extra, count)
        for extra, squares in enumerate([alone, alone - explained])
    )
    is_bound = (sample.differences.lost == 0) | (space.mean is True)
    return log_dets[0] + jnp.where(is_bound, with_mean, jnp.minimum(without, with_mean))
