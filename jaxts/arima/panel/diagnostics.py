"""How a fitted panel departs from its model."""

import jax.numpy as jnp
from jax.scipy.stats import norm
from jaxtyping import Array, Bool, Float, Int

from jaxts.arima.panel.result import PanelFit
from jaxts.core.backend.compiler import compiled
from jaxts.core.records import record

# A unit's deviation over the median one, and a seasonal autocorrelation, that spoil the search.
_NOISY_RATIO, _SEASONAL_CORRELATION = 1.3, 0.3
_STANDARD_ERRORS = 5
_LARGEST_AR, _LARGEST_D = 0.93, 0.45
_LARGEST_LEVERAGE, _VALUES_FOR_LEVERAGE = 0.5, 30


@record
class Diagnostics:
    """What the disturbances and the regressors of one panel show."""

    near_unit_root: Bool[Array, ""]
    has_noisy_units: Bool[Array, ""]
    is_seasonal: Bool[Array, ""]
    leverage_points: Int[Array, " regressors"]
    """The flat index of a cell that decides the regressor's slope nearly alone, or -1."""


@compiled("period")
def diagnose(fit: PanelFit, x: Float[Array, "units regressors time"], period: int) -> Diagnostics:
    """Check the fit of one panel, whose regressors `x` are NaN where they were not used."""
    unit = jnp.nanmax(jnp.abs(fit.disturbances))
    levels, steps = fit.disturbances / unit, jnp.diff(fit.disturbances) / unit
    counts, squares = jnp.isfinite(steps).sum(1), jnp.nansum(steps**2, 1)
    first_order = 1 - squares.sum() / (2 * jnp.nansum(levels**2))
    seasonal = jnp.nansum(steps[:, period:] * steps[:, :-period]) / squares.sum()
    deviations = jnp.sqrt(squares / counts)
    bounds = jnp.maximum(_NOISY_RATIO, 1 + _STANDARD_ERRORS / jnp.sqrt(counts))
    bound = jnp.maximum(_SEASONAL_CORRELATION, _STANDARD_ERRORS / jnp.sqrt(counts.sum()))
    is_persistent = jnp.fmax(fit.params.ar.sum(), first_order) > _LARGEST_AR
    return Diagnostics(
        near_unit_root=is_persistent | (fit.params.d > _LARGEST_D),
        has_noisy_units=jnp.any(deviations > bounds * jnp.nanmedian(deviations)),
        is_seasonal=(seasonal > bound) & (period > 2),
        leverage_points=_leverage_points(x.swapaxes(0, 1)),
    )


def _leverage_points(x: Float[Array, "regressors units time"]) -> Int[Array, " regressors"]:
    shape = len(x), x.shape[1] * x.shape[2]
    squares = jnp.nan_to_num(x - jnp.nanmean(x, 2, keepdims=True)).reshape(shape) ** 2
    distinct = 1 + jnp.sum(jnp.diff(jnp.sort(x.reshape(shape))) > 0, 1)
    dominates = squares.max(1) > _LARGEST_LEVERAGE * squares.sum(1)
    # A dummy is meant to rest on few values.
    return jnp.where(dominates & (distinct >= _VALUES_FOR_LEVERAGE), squares.argmax(1), -1)


@compiled()
def z_tests(estimates: Array, stderr: Array) -> tuple[Array, Array]:
    """Return the t-values against zero, and their two-sided p-values under the normal law."""
    return estimates / stderr, 2 * norm.sf(jnp.abs(estimates / stderr))
