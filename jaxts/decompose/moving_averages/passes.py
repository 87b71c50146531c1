"""X-11's three passes, which its tables call B, C and D.

Each pass estimates the seasonal twice: around an annual average, and then around a Henderson
trend. The first two only serve to find the extreme values, which the next pass leaves out.
"""

from dataclasses import dataclass

import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Float, Int

from jaxts.core.records import record
from jaxts.decompose.moving_averages.extremes import extreme_weights, replace_extremes
from jaxts.decompose.moving_averages.modes import Mode
from jaxts.decompose.moving_averages.seasonal import SeasonalFilter, fill_ends, seasonal_filter
from jaxts.decompose.moving_averages.seasonal_choice import choose_seasonal_length
from jaxts.decompose.moving_averages.smoothing import annual_average
from jaxts.decompose.moving_averages.span import Span
from jaxts.decompose.moving_averages.trend import (
    TrendChoice,
    candidate_lengths,
    choose_trend,
    henderson_trend,
    keep_positive,
)

_B, _C, _D = range(3)


@dataclass(frozen=True)
class Method:
    """The settings that are compiled in. A length of None is chosen from the data."""

    period: int
    mode: Mode
    seasonal_length: int | None
    trend_length: int | None


@record
class Estimates:
    """The outcome of the last pass, on the dates of the span."""

    trend: Float[Array, " time"]
    seasonal: Float[Array, " time"]
    weights: Float[Array, " time"]
    trend_length: Int[Array, ""]
    seasonal_length: Int[Array, ""]
    ic_ratio: Float[Array, ""]
    moving_seasonality_ratio: Float[Array, ""]


@record
class _State:
    modified: Float[Array, " time"]
    """The series with its extreme values toned down: tables B1, C1 and D1."""
    weights: Float[Array, " time"]
    """Tables B17 and C17."""
    detrended: Float[Array, " time"]
    """Tables B8, C9 and D9."""
    choice: TrendChoice


def run_passes(
    y: Float[Array, " time"],
    span: Span,
    observed: Span,
    limits: Float[Array, " 2"] | None,
    method: Method,
) -> Estimates:
    """Decompose a series of size one. Its dates past `observed` hold forecasts."""
    mode, period, fixed = method.mode, method.period, method.seasonal_length
    lengths, trimmed = candidate_lengths(period, method.trend_length), span.trimmed()
    first_filter = seasonal_filter(3 if fixed is None else fixed, trimmed, y.dtype)
    second_filter = seasonal_filter(5 if fixed is None else fixed, span, y.dtype)

    def remove(x: Array, part: Array) -> Array:
        return mode.remove(x, part, span.inside)

    def trend_of(
        adjusted: Array, choice: TrendChoice, name: Array | int
    ) -> tuple[Array, TrendChoice]:
        # Pass B, where the extreme values are still in, never takes the longest filter.
        choice = choose_trend(
            adjusted, observed, mode, choice, jnp.where(name == _B, 1, 2).astype(jnp.int32)
        )
        trend = henderson_trend(adjusted, span, lengths, choice)
        if mode is Mode.MULTIPLICATIVE:
            trend = keep_positive(trend, span, observed)
        return trend, choice

    def seasonal_of(detrended: Array, smoother: SeasonalFilter, name: Array) -> Array:
        factors = smoother.factors(detrended, mode)
        if limits is None:
            return factors

        def without_extremes() -> Array:
            irregular = mode.remove(detrended, factors, smoother.span.inside)
            weights = extreme_weights(irregular, smoother.span, limits, mode)
            return smoother.factors(replace_extremes(detrended, weights, smoother.span), mode)

        return lax.cond(name == _B, without_extremes, lambda: factors)

    def one_pass(state: _State, name: Array) -> tuple[_State, None]:
        x = state.modified
        centred = (jnp.roll(part, -(period // 2)) for part in (x, annual_average(x, period)))
        rough = seasonal_of(mode.remove(*centred, trimmed.inside), first_filter, name)
        trend, choice = trend_of(remove(x, fill_ends(rough, span)), state.choice, name)
        detrended = remove(x, trend)

        def tone_down() -> tuple[Array, Array]:
            assert limits is not None
            irregular = remove(remove(y, seasonal_of(detrended, second_filter, name)), trend)
            weights = extreme_weights(irregular, span, limits, mode)
            kept = mode.neutral + weights * (irregular - mode.neutral)
            return remove(y, remove(irregular, kept)), weights

        weights = state.weights
        if limits is not None:
            x, weights = lax.cond(name == _D, lambda: (state.modified, state.weights), tone_down)
        return _State(x, weights, detrended, choice), None

    names = jnp.arange(_D if limits is None else _B, _D + 1)
    state, _ = lax.scan(
        one_pass, _State(y, jnp.ones_like(y), y, TrendChoice.initial(y.dtype)), names
    )

    chosen, seasonality_ratio = choose_seasonal_length(state.detrended, observed, mode)
    final_filter = seasonal_filter(chosen, span, y.dtype) if fixed is None else second_filter
    seasonal = final_filter.factors(state.detrended, mode)
    trend, choice = trend_of(remove(state.modified, seasonal), state.choice, _D)
    return Estimates(
        trend=trend,
        seasonal=seasonal,
        weights=state.weights,
        trend_length=jnp.asarray(lengths, jnp.int32)[choice.level],
        seasonal_length=final_filter.length,
        ic_ratio=choice.ratio,
        moving_seasonality_ratio=seasonality_ratio,
    )
