"""X-11 for batches of series: screening, extension by forecasts, and the result."""

from dataclasses import replace
from typing import Literal

import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, ArrayLike, Float, Int

from jaxts import arima
from jaxts.core import Status
from jaxts.core.arguments import as_count, as_series
from jaxts.core.backend.compiler import compiled
from jaxts.core.failures import first_failure
from jaxts.core.records import record
from jaxts.decompose.components import Components
from jaxts.decompose.moving_averages.lanes import map_lanes, pick
from jaxts.decompose.moving_averages.modes import Mode
from jaxts.decompose.moving_averages.options import as_limits, as_method, as_seasons
from jaxts.decompose.moving_averages.passes import Method, run_passes
from jaxts.decompose.moving_averages.span import Span, column
from jaxts.decompose.moving_averages.trend import candidate_lengths

_FEWEST_YEARS = 3
SIGMA_LIMITS = (1.5, 2.5)


@record
class X11Components(Components):
    """The result of `x11`. For a series that failed, floats are NaN and lengths are -1.

    Attributes
    ----------
    seasonal, adjusted, trend, irregular
        X-11's tables D10 to D13, ``(..., T)``. Multiplicative factors lie around 1, not 100.
    weights
        Table C17, ``(..., T)``: 1 for an ordinary value, down to 0 for an extreme one.
    trend_length
        The number of terms of the final Henderson filter, ``(...)``.
    seasonal_length
        The m of the final 3 × m seasonal average, or 0 for a stable pattern, ``(...)``.
    ic_ratio
        The mean absolute change of the irregular over that of the trend, ``(...)``.
    moving_seasonality_ratio
        The same from year to year, for the irregular over the seasonal, ``(...)``.
    status
        A `jaxts.Status` code, ``(...)``.
    """

    weights: Float[Array, "*batch time"]
    trend_length: Int[Array, "*batch"]
    seasonal_length: Int[Array, "*batch"]
    ic_ratio: Float[Array, "*batch"]
    moving_seasonality_ratio: Float[Array, "*batch"]


def x11(
    y: ArrayLike,
    period: int,
    mode: str = "additive",
    *,
    seasonal_filter: str = "auto",
    trend_length: int | Literal["auto"] = "auto",
    sigma_limits: ArrayLike | tuple[ArrayLike, ArrayLike] | None = SIGMA_LIMITS,
    first_season: ArrayLike | None = None,
    model: arima.Model | None = None,
    params: arima.Params | None = None,
    steps: int | None = None,
) -> X11Components:
    """Adjust monthly or quarterly series by X-11's moving averages (Wildi, section 2.5).

    The parts are ``y = trend + seasonal + irregular``, or their product. With no options, they
    are those of X-13's ``x11{}`` without a model, in the same mode.

    Parameters
    ----------
    y
        Series of shape ``(..., T)``, of three years or more and without gaps. NaN at either end
        makes a series shorter.
    period
        12 or 4.
    mode
        "additive", or "multiplicative" for positive series.
    seasonal_filter
        "3x1", "3x3", "3x5", "3x9", "3x15" or "stable". "auto" goes by the moving seasonality
        ratio. A series of under five years always gets "stable", as one of under 20 does for
        "3x15".
    trend_length
        The odd number of terms of the Henderson filter. "auto" goes by the I/C ratio.
    sigma_limits
        An irregular starts to lose weight at the first of these multiples of its standard
        deviation, and has none beyond the second; ``(..., 2)``. None keeps extreme values.
    first_season
        The season of the first column of `y`, from 0 for January or the first quarter; ``(...)``.
        It matters because standard deviations and the seasonal filter go by calendar years.
        By default, each series' first observation opens a year.
    model, params, steps
        Extend each series by `steps` forecasts of this model, one year by default, so that the
        latest estimates rest less on end weights. In the multiplicative mode, the model is that
        of the logarithm.

    Examples
    --------
    A line, a seasonal pattern and a spike, which gets no weight:

    >>> import numpy as np
    >>> y = np.arange(48.0) + np.tile([30, -10, -40, 20], 12)
    >>> y[21] += 15
    >>> parts = x11(y, 4)
    >>> print(np.asarray(parts.seasonal)[20:24].round(), np.asarray(parts.weights)[21])
    [ 30. -9. -40.  19.] 0.0
    """
    y = as_series(y)
    method = as_method(period, mode, seasonal_filter, trend_length)
    limits = None if sigma_limits is None else as_limits(sigma_limits, y.dtype)
    seasons = None if first_season is None else as_seasons(first_season, method.period)
    ahead = None
    if model is not None and params is not None:
        steps = method.period if steps is None else as_count(steps, "steps", 1)
        ahead = _forecast(y, model, params, steps, method.mode)
    elif not (model is None and params is None and steps is None):
        raise ValueError(
            "to extend by forecasts, pass both model and params, such as arima.fit(y, model).params"
        )
    return x11_with(y, limits, seasons, ahead, method)


def _forecast(
    y: Array, model: arima.Model, params: arima.Params, steps: int, mode: Mode
) -> tuple[Array, Array]:
    if mode is Mode.ADDITIVE:
        ahead = arima.forecast(y, model, params, steps)
        return ahead.mean, ahead.status
    logs = jnp.where(y > 0, jnp.log(jnp.where(y > 0, y, 1)), jnp.nan)
    ahead = arima.forecast(logs, model, params, steps)
    return jnp.exp(jnp.where(jnp.isnan(ahead.mean), 0, ahead.mean)), ahead.status


@compiled("method")
def x11_with(
    y: Array,
    limits: Array | None,
    seasons: Array | None,
    ahead: tuple[Array, Array] | None,
    method: Method,
) -> X11Components:
    """Do the work of `x11`, on checked arguments and with any forecasts and their status."""
    arguments = y, limits, seasons, ahead
    ranks = [
        None if value is None else rank
        for value, rank in zip(arguments, (1, 1, 0, (1, 0)), strict=True)
    ]
    working_bytes = 64 * y.dtype.itemsize * y.shape[-1]
    return map_lanes(lambda block: _adjust(*block, method=method), arguments, ranks, working_bytes)


def _adjust(
    y: Float[Array, "time lanes"],
    limits: Float[Array, "2 lanes"] | None,
    season: Int[Array, " lanes"] | None,
    ahead: tuple[Float[Array, "steps lanes"], Int[Array, " lanes"]] | None,
    *,
    method: Method,
) -> X11Components:
    mode, period, dates = method.mode, method.period, column(len(y))
    steps = 0 if ahead is None else len(ahead[0])
    fewest = max(_FEWEST_YEARS * period, (method.trend_length or 0) - steps)
    seen = ~jnp.isnan(y)
    first, last = jnp.where(seen, dates, len(y)).min(0), jnp.where(seen, dates, -1).max(0)
    count = seen.sum(0, dtype=jnp.int32)
    low, high = lax.stop_gradient(
        (jnp.where(seen, y, jnp.inf).min(0), jnp.where(seen, y, -jnp.inf).max(0))
    )
    checks: list[tuple[Status | Array, Array]] = [
        (Status.ALL_MISSING, count == 0),
        (Status.INFINITE, jnp.isinf(low) | jnp.isinf(high)),
        (Status.HAS_GAPS, count <= last - first),
        (Status.TOO_SHORT, count < fewest),
        (Status.NOT_POSITIVE, (low <= 0) & (mode is Mode.MULTIPLICATIVE)),
    ]
    if limits is not None:
        valid = (limits[0] > 0) & (limits[0] < limits[1]) & jnp.isfinite(limits[1])
        limits = jnp.where(valid, limits, jnp.asarray(SIGMA_LIMITS, y.dtype)[:, None])
        checks.append((Status.BAD_SETTING, ~valid))
    if season is not None:
        checks.append((Status.BAD_SETTING, (season < 0) | (season >= period)))
    if ahead is not None:
        checks.append((ahead[1], ahead[1] != Status.OK))
    status = first_failure(*checks)
    usable = status == Status.OK

    # A series that failed becomes a constant, so that it puts no NaN in a derivative.
    y = jnp.where(seen & usable, y, 1)
    observed = Span(
        period,
        rows=-(-(max(len(y), fewest) + steps) // period),
        length=jnp.where(usable, count, fewest),
        season=jnp.zeros_like(first) if season is None else (season + first) % period,
    )
    span = replace(observed, length=observed.length + steps)
    values = pick(y, jnp.minimum(first + span.dates, last))
    if ahead is not None:
        values = jnp.where(usable & ~observed.inside, pick(ahead[0], span.dates - count), values)

    # Results move exactly with the centre and the scale, so these need no derivative.
    center = jnp.where(usable & (mode is Mode.ADDITIVE), jnp.clip(0, low, high), 0)
    scale = jnp.maximum(high - center, center - low)
    scale = jnp.where(usable & (scale > 0), scale, 1)
    found = run_passes((values - center) / scale, span, observed, limits, method)

    trend = center + scale * pick(found.trend, dates - first)
    seasonal = pick(found.seasonal, dates - first) * (scale if mode is Mode.ADDITIVE else 1)
    adjusted = mode.remove(y, seasonal, seen)
    irregular = mode.remove(adjusted, trend, seen)
    status = jnp.where(jnp.isfinite(irregular).all(0) | ~usable, status, Status.NUMERICAL_FAILURE)
    usable = status == Status.OK
    lengths = jnp.asarray(candidate_lengths(period, method.trend_length), jnp.int32)
    return X11Components(
        trend=jnp.where(usable & seen, trend, jnp.nan),
        seasonal=jnp.where(usable & seen, seasonal, jnp.nan),
        irregular=jnp.where(usable & seen, irregular, jnp.nan),
        adjusted=jnp.where(usable & seen, adjusted, jnp.nan),
        status=status.astype(jnp.int32),
        weights=jnp.where(usable & seen, pick(found.weights, dates - first), jnp.nan),
        trend_length=jnp.where(usable, lengths[found.trend_choice.level], -1),
        seasonal_length=jnp.where(usable, found.seasonal_length, -1),
        ic_ratio=jnp.where(usable, found.trend_choice.ratio, jnp.nan),
        moving_seasonality_ratio=jnp.where(usable, found.moving_seasonality_ratio, jnp.nan),
    )
