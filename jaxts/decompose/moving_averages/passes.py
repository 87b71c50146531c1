"""X-11's three passes, which its tables call B, C and D.

Each pass estimates the seasonal twice: around an annual average, and then around a Henderson
trend. The first two only serve to find the extreme values, which the next pass leaves out.
"""

from dataclasses import dataclass, replace
from functools import partial

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Float, Int

from jaxts.core.records import record
from jaxts.decompose.moving_averages.extremes import extreme_weights, replace_extremes
from jaxts.decompose.moving_averages.lanes import shifted
from jaxts.decompose.moving_averages.modes import Mode
from jaxts.decompose.moving_averages.seasonal import fill_ends, seasonal_filter
from jaxts.decompose.moving_averages.seasonal_choice import LONGEST, choose_seasonal_length
from jaxts.decompose.moving_averages.smoothing import annual_average
from jaxts.decompose.moving_averages.span import Span
from jaxts.decompose.moving_averages.trend import (
    TrendChoice,
    candidate_lengths,
    choose_trend,
    henderson_trend,
    keep_positive,
)

# The rounds, named for the table of seasonal factors that each gives.
_B5, _B10, _C5, _C10, _D5, _D10 = range(6)


@dataclass(frozen=True)
class Method:
    """The settings that are compiled in. A length of None is chosen from the data."""

    period: int
    mode: Mode
    seasonal_length: int | None
    trend_length: int | None


@record
class Estimates:
    """What each round hands to the next, on the dates of the span."""

    modified: Float[Array, "time lanes"]
    """The series with its extreme values toned down: tables B1, C1 and D1."""
    weights: Float[Array, "time lanes"]
    trend: Float[Array, "time lanes"]
    trend_choice: TrendChoice
    seasonal: Float[Array, "time lanes"]
    seasonal_length: Int[Array, " lanes"]
    moving_seasonality_ratio: Float[Array, " lanes"]


def run_passes(
    y: Float[Array, "time lanes"],
    span: Span,
    observed: Span,
    limits: Float[Array, "2 lanes"] | None,
    method: Method,
) -> Estimates:
    """Decompose series of size one. Their dates past `observed` hold forecasts."""

    # A gradient repeats each round rather than store its many intermediate arrays.
    @partial(jax.checkpoint, prevent_cse=False)
    def one_round(state: Estimates, name: Array) -> tuple[Estimates, None]:
        state = _update_seasonal(state, name, span, observed, limits, method)

        def update_trend() -> Estimates:
            return _update_trend(state, name, span, observed, method)

        if limits is None:
            return update_trend(), None
        return lax.cond(
            (name == _B10) | (name == _C10),
            lambda: _tone_down(state, y, span, limits, method.mode),
            update_trend,
        ), None

    lanes, ones = y.shape[1], jnp.ones_like(y)
    choice = TrendChoice.initial(lanes, y.dtype)
    start = Estimates(y, ones, ones, choice, ones, jnp.zeros(lanes, jnp.int32), ones[0])
    # Where no value counts as extreme, the first two passes change nothing.
    rounds = jnp.arange(_D5 if limits is None else _B5, _D10 + 1, dtype=jnp.int32)
    return lax.scan(one_round, start, rounds)[0]


def _opens_pass(name: Array) -> Array:
    return name % 2 == 0


def _update_seasonal(
    state: Estimates, name: Array, span: Span, observed: Span, limits: Array | None, method: Method
) -> Estimates:
    mode, half, x = method.mode, method.period // 2, state.modified
    known = span.trimmed(half * _opens_pass(name).astype(jnp.int32))

    def around_annual_average() -> Array:
        parts = x, annual_average(x, method.period)
        centred, average = (shifted(part, range(half, half + 1))[0] for part in parts)
        return mode.remove(centred, average, known.inside)

    detrended = lax.cond(
        _opens_pass(name), around_annual_average, lambda: mode.remove(x, state.trend, span.inside)
    )
    usual = jnp.full_like(span.length, jnp.where(_opens_pass(name), 3, 5))
    length, ratio = lax.cond(
        name == _D10,
        lambda: choose_seasonal_length(detrended, observed, mode),
        lambda: (usual, state.moving_seasonality_ratio),
    )
    longest = LONGEST
    if method.seasonal_length is not None:
        length, longest = jnp.full_like(length, method.seasonal_length), method.seasonal_length
    smoother = seasonal_filter(length, longest, known, x.dtype)
    seasonal = smoother.factors(detrended, mode)

    if limits is not None:

        def without_extremes() -> Array:
            irregular = mode.remove(detrended, seasonal, known.inside)
            weights = extreme_weights(irregular, known, limits, mode)
            return smoother.factors(replace_extremes(detrended, weights, known), mode)

        seasonal = lax.cond(name <= _B10, without_extremes, lambda: seasonal)
    return replace(
        state,
        seasonal=jnp.where(_opens_pass(name), fill_ends(seasonal, span), seasonal),
        seasonal_length=smoother.length,
        moving_seasonality_ratio=ratio,
    )


def _update_trend(
    state: Estimates, name: Array, span: Span, observed: Span, method: Method
) -> Estimates:
    mode, lengths = method.mode, candidate_lengths(method.period, method.trend_length)
    adjusted = mode.remove(state.modified, state.seasonal, span.inside)
    choice = choose_trend(adjusted, observed, mode, state.trend_choice, may_be_long=name != _B5)
    trend = henderson_trend(adjusted, span, lengths, choice)
    if mode is Mode.MULTIPLICATIVE:
        trend = keep_positive(trend, span, observed)
    return replace(state, trend=trend, trend_choice=choice)


def _tone_down(state: Estimates, y: Array, span: Span, limits: Array, mode: Mode) -> Estimates:
    remove = partial(mode.remove, where=span.inside)
    irregular = remove(remove(y, state.seasonal), state.trend)
    weights = extreme_weights(irregular, span, limits, mode)
    kept = mode.neutral + weights * (irregular - mode.neutral)
    return replace(state, modified=remove(y, remove(irregular, kept)), weights=weights)
