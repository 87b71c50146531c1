"""Estimating a series' spectrum as an average over models, weighted by their likelihoods."""

from dataclasses import replace

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Bool, Float, Int

from jaxts.core import Status
from jaxts.core.batch import replace_if
from jaxts.core.failures import first_failure
from jaxts.core.levinson import raise_order
from jaxts.core.linalg import dot
from jaxts.core.polynomial import starting_at
from jaxts.core.records import record
from jaxts.realtime.candidates import Candidates, candidates
from jaxts.realtime.prediction import innovations, interpolate

_FEWEST_VALUES = 8
# No candidate is the truth, so the likelihood overstates how well the data tell them apart.
_TEMPER = 0.5
# The first pass fills gaps without knowing how seasonal the series is.
_FILLING_PASSES = 2
# In mean absolute deviations, of which six are 4.8 standard deviations.
_LARGEST_STEP, _CLIPPING_PASSES = 6, 3
_CYCLES_FOR_A_MEDIAN = 4


@record
class Average:
    """The spectrum of one series' first differences, and how well the models explain them."""

    spectrum: Float[Array, " frequencies"]
    """On an even grid from 0 to π, for a prediction-error variance of about one."""
    evidence: Float[Array, ""]
    """The log of the mean likelihood, up to a constant that depends on `counted` alone."""
    counted: Bool[Array, " time"]
    """The dates whose values enter the likelihood."""
    status: Int[Array, ""]


def average(y: Float[Array, " time"], period: int, length: int) -> Average:
    """Average the candidates' log spectra over the last `length` dates of one series."""
    models = candidates(period, length)
    dates = jnp.arange(len(y))
    end = jnp.max(jnp.where(jnp.isnan(y), 0, dates + 1))
    used = ~jnp.isnan(y) & (dates >= end - length)
    first = jnp.argmax(used)
    status = first_failure(
        (Status.ALL_MISSING, ~used.any()),
        (Status.INFINITE, jnp.any(used & jnp.isinf(y))),
        (Status.TOO_SHORT, used.sum() < _FEWEST_VALUES),
        (Status.CONSTANT, ~jnp.any(used & (y != y[first]))),
    )

    size = max(min(len(y), length), _FEWEST_VALUES)
    usable = status == Status.OK
    y = jnp.where(used & usable, y, 0)
    x, seen = (starting_at(values, first, size) for values in (y - y[first], used))
    # A failed series runs on harmless numbers, which keeps NaN out of every derivative.
    stand_in = np.sin(np.arange(size) ** 2).astype(y.dtype)
    x, seen = jnp.where(usable, jnp.where(seen, x, 0), stand_in), seen | ~usable
    scale = lax.stop_gradient(jnp.max(jnp.abs(x)))
    x, span = x / scale, jnp.where(usable, end - first, size)

    x = replace_if(seen.sum() < span, lambda: _fill_gaps(x, seen, span, models), x)
    logliks = _logliks(_clip_steps(x, span, period), seen, span, models)
    evidence = jax.nn.logsumexp(logliks) - (seen.sum() - 1) * jnp.log(scale)
    return Average(_mean_spectrum(logliks, models), evidence, used & (dates > first), status)


def prefers_logs(y: Float[Array, " time"], period: int, length: int) -> Bool[Array, ""]:
    """Tell whether the models explain a positive series' logarithms better than its levels."""
    both = lax.map(lambda x: average(x, period, length), jnp.stack([y, jnp.log(y)]))
    jacobian = -jnp.sum(jnp.where(both.counted[0], jnp.log(y), 0))
    return both.evidence[1] + jacobian > both.evidence[0]


def _clip_steps(x: Array, span: Array, period: int) -> Float[Array, " time"]:
    """Shorten the steps that lie far from their season's median, as those of 2020 do.

    Otherwise one outlier would pass for the noise of all dates, and hide the season.
    """
    steps, inside = jnp.diff(x), jnp.arange(1, len(x)) < span
    by_season = jnp.pad(
        jnp.where(inside, steps, jnp.nan), (0, -len(steps) % period), constant_values=jnp.nan
    ).reshape(-1, period)
    surprises = jnp.nan_to_num(by_season - jnp.nanmedian(by_season, 0)).ravel()[: len(steps)]
    kept = surprises
    for _ in range(_CLIPPING_PASSES):
        bound = (
            _LARGEST_STEP * jnp.abs(kept).sum() / jnp.maximum(span - 1 - period, 1).astype(x.dtype)
        )
        kept = jnp.clip(surprises, -bound, bound)
    excess = (surprises - kept) * (span > _CYCLES_FOR_A_MEDIAN * period)
    return x - jnp.pad(jnp.cumsum(excess), (1, 0))


def _logliks(x: Array, seen: Array, span: Array, models: Candidates) -> Float[Array, " models"]:
    """Return each model's exact log-likelihood, at the scale that maximises it."""
    steps = x[1:] - x[:-1]
    partials, variances = (
        part[:, : len(steps)].T.astype(x.dtype) for part in (models.partials, models.variances)
    )
    counted = seen[1:].astype(x.dtype)
    # Interpolation minimises the sum of squares, so filled dates belong in it but not in the count.
    inside = jnp.arange(1, len(x)) < span

    def add_date(state: tuple, now: tuple) -> tuple[tuple, None]:
        (by_lag, by_date, squares), (partial, variance, is_inside) = state, now
        # The weights do not depend on the series, so for a batch this is one matrix product.
        squares += is_inside * dot(by_date, steps) ** 2 / variance
        return (*raise_order(by_lag, by_date, partial[:, None]), squares), None

    unit = jnp.zeros((len(models.partials), len(steps)), x.dtype).at[:, 0].set(1)
    start = unit, unit, jnp.zeros(len(unit), x.dtype)
    squares = lax.scan(add_date, start, (partials, variances, inside))[0][2]
    return -(counted.sum() * jnp.log(squares) + dot(counted, jnp.log(variances))) / 2


def _mean_spectrum(logliks: Array, models: Candidates) -> Float[Array, " frequencies"]:
    log_spectrum = dot(jax.nn.softmax(_TEMPER * logliks), models.log_spectra.astype(logliks.dtype))
    return jnp.exp(log_spectrum - log_spectrum.mean())


def _fill_gaps(x: Array, seen: Array, span: Array, models: Candidates) -> Float[Array, " time"]:
    inside = jnp.arange(len(x)) < span

    def refill(logliks: Array, _: None) -> tuple[Array, Array]:
        errors = innovations(jnp.fft.irfft(_mean_spectrum(logliks, models)), (1,), len(x))
        errors = replace(errors, weights=errors.weights * inside[:, None])
        filled = interpolate(x, inside & ~seen, errors)
        return _logliks(filled, seen, span, models), filled

    equal = jnp.zeros(len(models.partials), x.dtype)
    return lax.scan(refill, equal, length=_FILLING_PASSES)[1][-1]
