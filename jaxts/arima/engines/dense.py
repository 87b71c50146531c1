"""ARFIMA series with gaps, which have no finite state: dense algebra, in O(T³).

Missing values are unknowns with a flat prior. Their expectation minimises the quadratic form of
the complete series, and integrating them out adds the determinant of their block.
"""

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float

from jaxts.arima.engines.protocol import GapEngine, Recursions
from jaxts.arima.model import Model
from jaxts.arima.params import Params
from jaxts.arima.process import autocovariances
from jaxts.arima.sample import Sample
from jaxts.core.definite import log_determinant, whitener
from jaxts.core.linalg import dot, identity_like, restrict
from jaxts.core.polynomial import filter_matrix, toeplitz
from jaxts.core.records import record


@record
class _Factors:
    complete: Array
    """W with ``WᵀW = K`` for the complete series."""
    precision: Array
    missing: Array
    """The whitener of K's block of missing dates."""
    log_det: Array


class Dense(GapEngine):
    """For any pattern of gaps, in short series."""

    queue = 32

    @staticmethod
    def suits(model: Model) -> bool:
        """Take any model."""
        return True

    @staticmethod
    @jax.jit
    def evaluate(params: Params, x: Float[Array, " time"], sample: Sample) -> tuple[Array, Array]:
        """Return ``xᵀKx`` and ``ln det Γ``."""
        factors = _factorize(params, sample)
        return jnp.sum(dot(factors.complete, _fill(factors, x, sample)) ** 2), factors.log_det

    @staticmethod
    @jax.jit
    def residuals(
        params: Params, x: Float[Array, " time"], sample: Sample
    ) -> Float[Array, " time"]:
        """Return the one-step errors scaled to equal variance, with zeros where there are none."""
        assert sample.diffuse is not None
        factors = _factorize(params, sample)
        counted = sample.seen & ~sample.diffuse.absorbed
        cross = jnp.where(sample.seen[:, None], 0, factors.precision)
        lost = dot(factors.missing, cross)
        # Factorised from the last date back, a precision matrix gives the one-step predictors.
        marginal = restrict(factors.precision - dot(lost.T, lost), counted)[::-1, ::-1]
        pull = jnp.where(counted, dot(factors.precision, _fill(factors, x, sample)), 0)
        return dot(whitener(marginal), pull[::-1])[::-1]

    @staticmethod
    def extrapolate(
        params: Params, x: Float[Array, " time"], sample: Sample
    ) -> tuple[Array, Array]:
        """Return means and variances that are the forecasts' at the dates after the series ends."""
        factors = _factorize(params, sample)
        return _fill(factors, x, sample), jnp.sum(factors.missing**2, axis=0)

    @staticmethod
    def interpolate(
        params: Params, x: Float[Array, " time"], sample: Sample
    ) -> Float[Array, " time"]:
        """Return the expected value at every date, given all the observations."""
        return _fill(_factorize(params, sample), x, sample)

    @staticmethod
    def information(
        params: Params, sample: Sample, shapes: Float[Array, "kinds time"], recursions: Recursions
    ) -> Float[Array, "kinds time"]:
        """Return ``xᵀKx`` for shapes that begin at each date."""
        factors = _factorize(params, sample)

        def form(x: Array) -> Array:
            return jnp.sum(dot(factors.complete, _fill(factors, x, sample)) ** 2)

        return jax.vmap(lambda shape: jax.vmap(form)(filter_matrix(shape).T))(shapes)


def _factorize(params: Params, sample: Sample) -> _Factors:
    assert sample.diffuse is not None
    identity = jnp.eye(len(sample.y), dtype=sample.y.dtype)
    differences = jax.vmap(sample.differences.apply)(identity).T
    stationary = whitener(toeplitz(autocovariances(params, sample.model, len(differences))))
    exists = jnp.arange(len(differences)) < len(identity) - sample.differences.lost
    stationary = restrict(stationary, exists)
    complete = dot(stationary, differences * exists[:, None])
    precision = dot(complete.T, complete)
    # Paths that nothing determines get a prior of their own, which moves no other value.
    paths, projector = sample.diffuse.undetermined, sample.diffuse.projector
    missing = whitener(restrict(precision + dot(paths, paths.T), ~sample.seen))
    prior = whitener(dot(paths.T, paths) + identity_like(projector) - projector)
    log_det = log_determinant(stationary) + log_determinant(missing) - 2 * log_determinant(prior)
    return _Factors(complete, precision, missing, log_det)


def _fill(factors: _Factors, x: Array, sample: Sample) -> Array:
    x = jnp.where(sample.seen, x, 0)
    pull = jnp.where(sample.seen, 0, dot(factors.precision, x))
    return x - dot(dot(factors.missing, pull), factors.missing)
