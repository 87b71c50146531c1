"""What a series' model and outliers expect of the dates to come, and whether new values agree."""

from dataclasses import replace

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, ArrayLike, Bool, Float, Int

from jaxts.arima.forecasting import forecast
from jaxts.arima.process import impulse_response
from jaxts.arima.terms import Differences
from jaxts.core import Status
from jaxts.core.batch import map_series, where
from jaxts.core.compilation import compiled
from jaxts.core.failures import has_estimates
from jaxts.core.linalg import dot
from jaxts.core.polynomial import filter_matrix
from jaxts.core.records import record
from jaxts.core.tails import f_tail, upper_quantile
from jaxts.outliers.automatic import AutoDetection
from jaxts.outliers.kinds import Kind
from jaxts.outliers.patterns import default_decay

_VALUES_PER_CHUNK = 20_000


@record
class Outlook:
    """One series' forecasts on the scale of its model, without its regressors' future effect."""

    mean: Float[Array, " steps"]
    stderr: Float[Array, " steps"]
    response: Float[Array, " steps"]
    """The effect of one innovation, which gives the correlations of the errors."""
    freedom: Float[Array, ""]
    """The degrees of freedom of the variance."""
    status: Int[Array, ""]


def look_ahead(y: Array, regressors: Array, found: AutoDetection, steps: int) -> Outlook:
    """Forecast a series that starts at date 0. Each outlier's effect goes on as its kind says."""
    selection, fit, model = found.selection, found.fit, found.selection.largest
    differences, seen = Differences.of(model, selection.terms), ~jnp.isnan(y)
    first, y = y[0], jnp.where(found.is_log, jnp.log(y), y)
    # An exact pattern has no fit, but its differences continue it.
    is_exact = (fit.status == Status.NOISELESS) | (fit.status == Status.CONSTANT)
    cleaned = jnp.where(jnp.isnan(found.cleaned), y, found.cleaned)
    effect = dot(jnp.nan_to_num(fit.beta), jnp.nan_to_num(regressors))
    noise = jnp.where(seen, cleaned - effect, jnp.nan)
    white = jax.tree.map(jnp.zeros_like, fit.params)
    length = jnp.max(jnp.where(seen, jnp.arange(len(y)) + 1, 0))
    is_inside = jnp.arange(len(y)) < length - differences.lost
    changes, raw_changes = (
        jnp.where(is_inside, differences.apply(x), jnp.nan) for x in (noise, y - effect)
    )
    white = replace(white, mean=jnp.nanmean(changes), variance=white.variance + 1)
    params = where(is_exact, white, fit.params)
    ahead = forecast(noise, selection, params, steps)

    response = impulse_response(params, model, len(y) + steps, differences)
    lags = length + jnp.arange(steps) - found.index[:, None]
    shapes = {
        Kind.IO: response[lags],
        Kind.LS: jnp.ones_like(lags, y.dtype),
        Kind.TC: default_decay(model) ** lags.astype(y.dtype),
        Kind.SLS: (lags % model.period == 0).astype(y.dtype),
    }
    events = sum(
        dot(jnp.where(found.kind == kind, found.size, 0), shape) for kind, shape in shapes.items()
    )

    count = jnp.sum(~jnp.isnan(fit.residuals), dtype=y.dtype)
    spent = (
        selection.terms.coefficients.sum()
        + selection.terms.regressors.sum()
        + jnp.sum(found.index >= 0)
    )
    freedom = jnp.maximum(count - spent, 1)
    drift = fit.stderr.mean * jnp.cumsum(differences.summing_weights(steps))
    stderr = jnp.sqrt((ahead.stderr**2 + drift**2) * count / freedom)
    # Where the outliers are all that moves, as in sparse counts, they are the noise to come.
    exact_stderr = ahead.stderr * jnp.sqrt(jnp.nanmean((raw_changes - white.mean) ** 2))
    is_constant = fit.status == Status.CONSTANT
    return Outlook(
        mean=jnp.where(is_constant, first, ahead.mean + events),
        stderr=jnp.where(is_constant, 0, jnp.where(is_exact, exact_stderr, stderr)),
        response=response[:steps],
        freedom=freedom,
        status=jnp.where(
            is_constant,
            Status.OK,
            jnp.where(is_exact | has_estimates(fit.status), ahead.status, fit.status),
        ),
    )


@compiled()
def student_quantile(chance: ArrayLike, freedom: ArrayLike) -> Array:
    """Return the t-value that is exceeded in size with this chance."""
    freedom = jnp.asarray(freedom)

    def tail(angle: Array) -> Array:
        return f_tail(jnp.tan(angle) ** 2, jnp.ones_like(freedom), freedom)

    return jnp.tan(upper_quantile(tail, jnp.asarray(chance), jnp.full_like(freedom, jnp.pi / 2)))


@compiled()
def check_arrivals(
    errors: Array, stderr: Array, response: Array, critical: Array
) -> tuple[Array, ...]:
    """Run `_check_one` over the leading axes."""
    memory = 4 * errors.dtype.itemsize * errors.shape[-1] ** 2
    chunk = max(1, _VALUES_PER_CHUNK // errors.shape[-1] ** 2)
    return map_series(_check_one, (errors, stderr, response, critical), (1, 1, 1, 0), memory, chunk)


def _check_one(
    errors: Float[Array, " steps"], stderr: Array, response: Array, critical: Float[Array, ""]
) -> tuple[Float[Array, " steps"], Float[Array, " steps"], Bool[Array, " steps"]]:
    """Judge the forecast `errors` of new values in turn, each given the accepted ones before it.

    Return what the earlier values add to each forecast, its standard error then, and the verdicts.
    """
    weights = filter_matrix(response)
    root = weights * (stderr / jnp.linalg.norm(weights, axis=1))[:, None]

    def step(
        state: tuple[Array, Array], date: Array
    ) -> tuple[tuple[Array, Array], tuple[Array, ...]]:
        shifts, covariance = state
        surprise, row = errors[date] - shifts[date], covariance[date]
        spread = jnp.sqrt(row[date])
        is_outlier = jnp.abs(surprise) > critical * spread
        is_taken = ~is_outlier & ~jnp.isnan(surprise) & (spread > 0)
        gain = jnp.where(is_taken, row / row[date], 0)
        after = shifts + gain * jnp.where(is_taken, surprise, 0), covariance - jnp.outer(gain, row)
        return after, (shifts[date], spread, is_outlier)

    start = jnp.zeros_like(errors), dot(root, root.T)
    shifts, spreads, verdicts = lax.scan(step, start, jnp.arange(len(errors)))[1]
    return shifts, spreads, verdicts
