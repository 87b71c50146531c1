"""Forecasts with standard errors."""

from dataclasses import replace
from functools import partial

import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, ArrayLike, Float, Int

from jaxts.arima.engines import gap_engine
from jaxts.arima.layout import Layout
from jaxts.arima.likelihood import mean_path
from jaxts.arima.model import Model
from jaxts.arima.params import RANKS, Params, as_params, screen
from jaxts.arima.sample import prepare
from jaxts.arima.selection.result import Selection, as_family
from jaxts.arima.terms import Terms, term_ranks
from jaxts.core import Status
from jaxts.core.arguments import as_count, as_series
from jaxts.core.backend.compiler import compiled
from jaxts.core.batch import map_series
from jaxts.core.failures import first_failure
from jaxts.core.records import record
from jaxts.core.stages import stage

# Forecasting is interpolating a gap that never ends.
_AS_GAPS = Layout(complete=False, shorter=False)


@record
class Forecast:
    """The result of `forecast`.

    Attributes
    ----------
    mean, stderr
        The forecasts and their standard errors, ``(..., steps)``.
    status
        A `jaxts.Status` code, ``(...)``.
    """

    mean: Float[Array, "*batch steps"]
    stderr: Float[Array, "*batch steps"]
    status: Int[Array, "*batch"]


def forecast(y: ArrayLike, model: Model | Selection, params: Params, steps: int) -> Forecast:
    """Forecast the `steps` dates after each series' last observation.

    The forecasts are the exact expectations given the finite sample. Their standard errors take
    the parameters as known. Under a seasonal difference, a season that was never observed has no
    forecast: it is NaN, and the status is `TOO_SHORT`. For a fit with regressors, forecast
    ``y - beta · regressors`` and add the regressors' future effect.

    Parameters
    ----------
    y
        Series of shape ``(..., T)``. NaN at the end makes a series shorter, so its forecasts
        start earlier.
    model, params
        The model or `Selection`, and its values. Their batch axes broadcast against those of `y`.

    Examples
    --------
    >>> from jaxts import arima
    >>> ahead = arima.forecast([1.0, 4.0], arima.Model((1, 0, 0)), arima.Params(ar=[0.5]), 2)
    >>> print(ahead.mean, ahead.stderr**2)
    [2. 1.] [1.   1.25]
    """
    largest, terms, _ = as_family(model, _AS_GAPS)
    y = as_series(y)
    return _forecast(
        y, as_params(params, largest, y.dtype), terms, largest, as_count(steps, "steps", 1)
    )


@compiled("model", "steps")
def _forecast(y: Array, params: Params, terms: Terms, model: Model, steps: int) -> Forecast:
    one = partial(forecast_one, model=model, steps=steps)
    ranks = 1, RANKS, term_ranks(terms)
    return map_series(one, (y, params, terms), ranks, _AS_GAPS.working_bytes(y, model))


@stage(hot=True)
def forecast_one(y: Array, params: Params, terms: Terms, *, model: Model, steps: int) -> Forecast:
    """Do the work of `forecast` for one series."""
    if terms.regressors is not None:
        terms = replace(terms, regressors=terms.regressors[: model.mean])
    sample = prepare(y, model, layout=_AS_GAPS, to_estimate=False, room=steps, terms=terms)
    assert sample.diffuse is not None
    params, valid = screen(params, model)
    path = mean_path(params, sample)
    means, variances = gap_engine(model).extrapolate(params, sample.y - path, sample)
    means, variances, unknown = (
        lax.dynamic_slice_in_dim(values, sample.length, steps)
        for values in (means + path, variances, sample.diffuse.unknown)
    )
    mean = sample.center + sample.scale * means
    stderr = jnp.sqrt(params.variance * variances)
    status = first_failure(
        (sample.status, sample.status != Status.OK),
        (Status.BAD_PARAMS, ~valid),
        (Status.NUMERICAL_FAILURE, ~jnp.isfinite(mean + stderr).all()),
    )
    known = (status == Status.OK) & ~unknown
    status = first_failure((status, status != Status.OK), (Status.TOO_SHORT, unknown.any()))
    return Forecast(jnp.where(known, mean, jnp.nan), jnp.where(known, stderr, jnp.nan), status)
