"""``xᵀKx`` for the regressor x of every candidate: the denominators of the outlier statistics."""

import jax
import jax.numpy as jnp
from jax.scipy.linalg import block_diag
from jaxtyping import Array, Float

from jaxts.arima import likelihood
from jaxts.arima.engines import dense, kalman, whittle
from jaxts.arima.estimation import Criterion
from jaxts.arima.panel.precision import Precision
from jaxts.arima.params import Params
from jaxts.arima.sample import Sample
from jaxts.core.batch import replace_if
from jaxts.core.linalg import identity_like
from jaxts.core.polynomial import delay, difference
from jaxts.core.recursion import accumulate
from jaxts.core.spectrum import convolve
from jaxts.outliers.kinds import Kind
from jaxts.outliers.patterns import Patterns


def information(
    criterion: Criterion, params: Params, patterns: Patterns, sample: Sample
) -> Float[Array, "kinds time"]:
    """Return each candidate's information, which is the inverse variance of its estimated size."""
    if not criterion.exact:
        return _circulant(params, patterns, sample)
    return likelihood.by_gaps(_gohberg_semencul, _with_gaps, params, patterns, sample)


def from_precision(precision: Precision, patterns: Patterns) -> Float[Array, "kinds time"]:
    """Do the work of `information` for a unit of a panel."""
    whole = _partial_sums(precision.generators, patterns, precision.unit)
    if not len(precision.lost):
        return whole

    def less_gaps() -> Array:
        return whole - jnp.sum(jax.vmap(patterns.correlate)(precision.lost) ** 2, 0)

    return replace_if(precision.unit.has_gaps, less_gaps, whole)


def _with_gaps(params: Params, patterns: Patterns, sample: Sample) -> Array:
    if sample.model.fractional:
        return _direct(dense.evaluate, params, patterns, sample, len(sample.y))
    # Each pattern obeys a short recursion, whose state is its next few values.
    dtype, period = sample.y.dtype, sample.model.period
    recursions = {
        Kind.AO: jnp.zeros((1, 1), dtype),
        Kind.IO: kalman.transition(params, sample),
        Kind.LS: jnp.ones((1, 1), dtype),
        Kind.TC: patterns.decay.reshape(1, 1),
        Kind.SLS: jnp.roll(jnp.eye(period, dtype=dtype), 1, axis=1),
    }
    moves = [recursions[kind] for kind in patterns.kinds]
    starts = [delay(x, 0, len(move)) for x, move in zip(patterns.shapes, moves, strict=True)]
    readout = jnp.concatenate([identity_like(move)[0] for move in moves])
    return kalman.quadratic_forms(params, sample, block_diag(*moves), readout, block_diag(*starts))


def _gohberg_semencul(params: Params, patterns: Patterns, sample: Sample) -> Array:
    """Exact without gaps, in O(T log T).

    ``K = AᵀA - BᵀB`` for two triangular Toeplitz matrices, which K's last column determines. They
    commute with a shift in time, so all dates' values are partial sums of one sequence.
    """
    last = (jnp.arange(len(sample.y)) == sample.length - 1).astype(sample.y.dtype)
    column = likelihood.times_precision(likelihood.evaluate_contiguous, params, last, sample)
    generators = jnp.stack([_from_end(column, sample), delay(column, 1)])
    return _partial_sums(generators, patterns, sample) / column[sample.length - 1]


def _partial_sums(generators: Array, patterns: Patterns, sample: Sample) -> Array:
    a, b = jax.vmap(patterns.convolve)(generators)
    return _from_end(jax.vmap(accumulate)(a**2 - b**2), sample)


def _circulant(params: Params, patterns: Patterns, sample: Sample) -> Array:
    """Chen's denominators, by a recursion on the number of dates that a pattern covers."""
    lags, length = sample.model.differencing, len(sample.y)
    lost = sum(lags)
    pulse = delay(jnp.ones(1, sample.y.dtype), 0, length - lost)
    kernel = jax.grad(lambda w: whittle.evaluate_differences(params, w, sample)[0] / 2)(pulse)
    shapes = jax.vmap(lambda x: difference(delay(x, lost, length + lost), lags))(patterns.shapes)
    steps = shapes * (2 * convolve(shapes, delay(kernel, 0, length)) - kernel[0] * shapes)
    result = _from_end(jnp.cumsum(steps, axis=1), sample)
    if not lost:
        return result
    # Differencing cuts the start off the earliest patterns.
    return result.at[:, :lost].set(_direct(whittle.evaluate, params, patterns, sample, lost))


def _direct(
    engine: likelihood.Evaluate, params: Params, patterns: Patterns, sample: Sample, dates: int
) -> Array:
    """Evaluate the quadratic form for each candidate at the first `dates` dates."""
    kinds, length = patterns.shapes.shape
    columns = jax.vmap(patterns.column)(
        (length * jnp.arange(kinds)[:, None] + jnp.arange(dates)).ravel()
    )
    return jax.vmap(lambda x: engine(params, x, sample)[0])(columns).reshape(kinds, dates)


def _from_end(x: Array, sample: Sample) -> Array:
    """Reverse the dates that the series covers."""
    dates = sample.length - 1 - jnp.arange(x.shape[-1])
    return jnp.where(dates >= 0, jnp.take(x, dates, axis=-1, mode="clip"), 0)
