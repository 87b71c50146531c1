"""Choosing a model for each series."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, ArrayLike, Bool

from jaxts.arima.layout import Layout
from jaxts.arima.model import seasonal_lags
from jaxts.arima.sample import Sample, as_regressors, prepare
from jaxts.arima.selection import regressors as regression
from jaxts.arima.selection.differencing import choose_differences
from jaxts.arima.selection.orders import choose_orders
from jaxts.arima.selection.result import Selection
from jaxts.arima.selection.space import MAX_ORDER, MAX_SEASONAL, Space, as_space
from jaxts.arima.terms import Terms
from jaxts.core import Status
from jaxts.core.arguments import as_series
from jaxts.core.batch import map_series
from jaxts.core.compilation import compiled
from jaxts.core.linalg import dot, join
from jaxts.core.polynomial import starting_at

# Three cycles, as X-13 asks. Short cycles need more, to leave something after differencing.
CYCLES_FOR_A_SEASON, VALUES_FOR_A_SEASON = 3, 16
_VALUES_FOR_A_TERM = 6
_USUAL_MA = -0.5


def select(
    y: ArrayLike,
    period: int = 1,
    regressors: ArrayLike | None = None,
    *,
    order: Sequence[int | None] | None = None,
    seasonal: Sequence[int | None] | None = None,
    mean: bool | None = None,
    fractional: bool = False,
    max_order: Sequence[int] = MAX_ORDER,
    max_seasonal: Sequence[int] = MAX_SEASONAL,
    criterion: str = "aicc",
    groups: Sequence[int] | None = None,
) -> Selection:
    """Choose each series' differences, ARMA orders, mean and regressors.

    An F test for a seasonal pattern decides on the seasonal difference, and unit-root tests on the
    others. The criterion, with the exact likelihood, decides the rest. A model has at most one
    coefficient for ten observations, and seasonal terms need three cycles. Outliers mislead the
    choice: `jaxts.outliers.detect_auto` removes them first.

    Parameters
    ----------
    y
        Series of shape ``(..., T)``, with NaN for missing values.
    period
        The observations in a seasonal cycle, or 1 for none.
    regressors, groups
        Candidates of shape ``(..., K, T)``, and a number for each. Those with one number stay or go
        together, and those with -1 always stay. By default each stands alone. A group stays only
        if it lowers both the criterion and BIC.
    order, seasonal, mean
        What to fix. ``order=(None, 1, None)`` fixes d alone.
    fractional
        Whether to try a fractional difference too.
    max_order, max_seasonal
        The largest ``(p, d, q)`` and ``(P, D, Q)`` to try.
    criterion
        ``"aicc"``, ``"aic"``, or ``"bic"``, which finds a small true model more often.

    Examples
    --------
    >>> import numpy as np
    >>> from jaxts import arima
    >>> noise = np.random.default_rng(0).normal(size=200)
    >>> y = np.stack([10 + noise, np.cumsum(1 + noise)])
    >>> chosen = arima.select(y, max_order=(1, 1, 1), criterion="bic")
    >>> print(chosen.model(0), chosen.model(1), sep="; ")
    ARIMA(0,0,0) with mean; ARIMA(0,1,0) with mean
    """
    y = as_series(y)
    x = as_regressors(regressors, y)
    space = as_space(
        period,
        x.shape[-2],
        order=order,
        seasonal=seasonal,
        mean=mean,
        fractional=fractional,
        max_order=max_order,
        max_seasonal=max_seasonal,
        criterion=criterion,
        groups=groups,
    )
    return _select(y, x, space, Layout.of(y).switched())


@compiled("space", "layout")
def _select(y: Array, regressors: Array, space: Space, layout: Layout) -> Selection:
    memory = 4 * layout.working_bytes(y, space.largest, regressors.shape[-2])
    one = partial(select_one, space=space, layout=layout)
    return map_series(one, lax.stop_gradient((y, regressors)), (1, 2), memory)


def select_one(
    y: Array, regressors: Array, space: Space, layout: Layout, shifts: Array | None = None
) -> Selection:
    """Do the work of `select` for one series, from which level `shifts` may have been removed."""
    has_cycles = _has_cycles(y, space)
    _, sample, products = _usual(y, regressors, space, layout)
    effect = jnp.zeros_like(sample.y)
    if len(regressors):
        # Removing effects that the series lacks would only put their pattern into it.
        beta = regression.coefficients(products, regression.prune(products, sample, space))
        effect = dot(beta[space.largest.mean :], sample.regressors[space.largest.mean :])
    x = jnp.where(sample.seen, sample.y - effect, jnp.nan)
    shifts = jnp.zeros(len(y), bool) if shifts is None else shifts
    d, seasonal_d = choose_differences(
        x, space, has_cycles, starting_at(shifts, sample.first, len(x))
    )

    first = sample
    sample = _sample(y, regressors, space, layout, d, seasonal_d)
    x = sample.y - effect * first.scale / sample.scale
    orders, free = choose_orders(x, sample, space, has_cycles)
    assert sample.terms is not None
    terms = replace(sample.terms, coefficients=space.coefficients(*orders), start=free)
    sample = replace(sample, terms=terms)
    if len(sample.regressors):
        terms = replace(
            terms, regressors=regression.prune(regression.moments(free, sample), sample, space)
        )
    return _selection(orders, d, seasonal_d, terms, sample.status, space)


def usual_model(y: Array, regressors: Array, space: Space, layout: Layout) -> Selection:
    """Return the model nearest to the airline model, with all regressors that it can tell apart."""
    return _usual(y, regressors, space, layout)[0]


def _usual(
    y: Array, regressors: Array, space: Space, layout: Layout
) -> tuple[Selection, Sample, Array]:
    allowed = [jnp.sum(~jnp.isnan(y)) >= _VALUES_FOR_A_TERM] * 3 + [_has_cycles(y, space)] * 3
    p, d, q, seasonal_p, seasonal_d, seasonal_q = (
        jnp.where(flag, order, low)
        for flag, order, (low, _) in zip(allowed, space.default, space.ranges, strict=True)
    )
    orders = jnp.stack([p, q, seasonal_p, seasonal_q, 0 * p])
    sample = _sample(y, regressors, space, layout, d, seasonal_d)
    assert sample.terms is not None
    switches = space.coefficients(*orders)
    is_ma = space.coefficients(0, jnp.minimum(q, 1), 0, jnp.minimum(seasonal_q, 1), 0)
    terms = replace(sample.terms, coefficients=switches, start=(is_ma * _USUAL_MA).astype(y.dtype))
    sample, products = replace(sample, terms=terms), jnp.zeros((1, 1), y.dtype)
    if len(regressors):
        products = regression.moments(terms.start, sample)
        terms = replace(terms, regressors=regression.independent(products, sample))
    return _selection(orders, d, seasonal_d, terms, sample.status, space), sample, products


def _has_cycles(y: Array, space: Space) -> Bool[Array, ""]:
    needed = max(CYCLES_FOR_A_SEASON * space.period, VALUES_FOR_A_SEASON)
    return (jnp.sum(~jnp.isnan(y)) >= needed) | any(low for low, _ in space.ranges[3:])


def _sample(
    y: Array, regressors: Array, space: Space, layout: Layout, d: Any, seasonal_d: Any
) -> Sample:
    """Prepare the series with these differences, and check it against the smallest model."""
    model = space.largest
    (p, _), _, (q, _), (seasonal_p, _), _, (seasonal_q, _) = space.ranges
    least = space.coefficients(p, q, seasonal_p, seasonal_q, 0)
    # After two differences a mean is a parabola, which forecasts badly.
    may_have_mean = jnp.full(int(model.mean), (d + seasonal_d < 2) | (space.mean is True))
    terms = Terms(
        coefficients=least,
        differences=space.differences(d, seasonal_d),
        regressors=join(may_have_mean, jnp.ones(len(regressors), bool)),
        start=jnp.zeros(len(seasonal_lags(model)), y.dtype),
    )
    return prepare(
        y,
        model,
        regressors,
        layout=layout,
        to_estimate=True,
        terms=terms,
        optional=len(terms.regressors),
    )


def _selection(
    orders: Array, d: Array, seasonal_d: Array, terms: Terms, status: Array, space: Space
) -> Selection:
    p, q, seasonal_p, seasonal_q, has_d = orders
    own = int(space.largest.mean)
    # A bad regressor stays, so that a fit of this model fails too and says why.
    terms = replace(terms, regressors=terms.regressors | (status == Status.BAD_REGRESSOR))
    return Selection(
        order=jnp.stack([p, d, q]).astype(jnp.int32),
        seasonal=jnp.stack([seasonal_p, seasonal_d, seasonal_q]).astype(jnp.int32),
        mean=terms.regressors[:own].any(),
        fractional=has_d > 0,
        regressors=terms.regressors[own:],
        status=status,
        terms=terms,
        largest=space.largest,
    )
