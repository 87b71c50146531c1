"""Standard errors of the canonical components."""

from collections.abc import Callable

import jax
import jax.numpy as jnp
from jax.flatten_util import ravel_pytree
from jaxtyping import Array, ArrayLike

from jaxts.arima.layout import Layout
from jaxts.arima.model import Model
from jaxts.arima.params import RANKS, Params, as_params
from jaxts.arima.process import autocovariances
from jaxts.arima.sample import Sample, prepare
from jaxts.core import Status
from jaxts.core.arguments import as_series
from jaxts.core.backend.compiler import compiled
from jaxts.core.batch import map_series, replace_if
from jaxts.core.definite import whitener
from jaxts.core.linalg import dot, restrict
from jaxts.core.polynomial import difference, toeplitz
from jaxts.decompose.components import Components
from jaxts.decompose.model_based.allocation import check_short_memory
from jaxts.decompose.model_based.extraction import has_seasonal, outcome
from jaxts.decompose.model_based.signals import (
    Sources,
    pull_back,
    seasonal_from,
    source_covariances,
    times_covariance,
)
from jaxts.decompose.model_based.spectra import Spectra, split_spectrum
from jaxts.decompose.model_based.unit_roots import UnitRoots

# Matrices of T × T that are alive at once, the transforms' padding included.
_MATRICES = 32


def canonical_stderr(
    y: ArrayLike, model: Model, params: Params, *, missing: str | None = None
) -> Components:
    """Return the standard errors of the estimates of `canonical`, field by field.

    They are exact for the finite sample, and so hold both the error of the two-sided filter and
    the revisions still to come (Wildi 2005, equation 2.25). The parameters count as known. Only
    the dates at which `y` is missing matter, not its values. This takes O(T²) memory and O(T³)
    time, which is why `canonical` leaves it out.

    Parameters
    ----------
    y, model, params, missing
        As for `canonical`.

    Examples
    --------
    >>> from jaxts import arima, decompose
    >>> model, params = arima.Model((0, 1, 1)), arima.Params(ma=[-0.5])
    >>> print(decompose.canonical_stderr([3, 1, 4, 1, 5], model, params).trend.round(2))
    [0.5  0.41 0.39 0.41 0.5 ]
    """
    check_short_memory(model)
    y = as_series(y)
    return _stderr(y, as_params(params, model, y.dtype), model, Layout.of(y, missing))


@compiled("model", "layout")
def _stderr(y: Array, params: Params, model: Model, layout: Layout) -> Components:
    def one(y: Array, params: Params) -> Components:
        sample = prepare(y, model, layout=layout, to_estimate=False)
        params, spectra = split_spectrum(params, model)
        variances = params.variance * _error_variances(params, spectra, sample)
        status = outcome(sample, spectra.status, variances)
        errors = jnp.where(variances > 0, jnp.sqrt(jnp.where(variances > 0, variances, 1)), 0)
        errors = jnp.where(status == Status.OK, errors, jnp.nan)
        trend, seasonal, irregular = (sample.restore(x, len(y)) for x in errors)
        irregular, adjusted = (jnp.where(jnp.isnan(y), jnp.nan, x) for x in (irregular, seasonal))
        return Components(trend, seasonal, irregular, adjusted, status)

    memory = _MATRICES * y.dtype.itemsize * y.shape[-1] ** 2
    return map_series(one, (y, params), (1, RANKS), memory)


def _error_variances(params: Params, spectra: Spectra, sample: Sample) -> Array:
    """Return, for three components, what the sources' variance leaves once the data are known."""
    model, length, lost = sample.model, len(sample.y), sum(sample.model.differencing)
    covariances, roots = source_covariances(spectra, model, length), UnitRoots.of(model)

    def components(y: Array, sources: Sources) -> Array:
        seasonal = jnp.where(has_seasonal(spectra), seasonal_from(y, sources, roots), 0)
        return jnp.stack([y - seasonal - sources.irregular, seasonal, sources.irregular])

    def squares(series: Array, weights: Array) -> Array:
        """Sum the squared estimates over independent shocks of variance one."""

        def estimate(y: Array, weights: Array) -> Array:
            sources = jax.tree.map(times_covariance, covariances, pull_back(weights, roots))
            return components(y, sources)

        return jnp.sum(jax.vmap(estimate)(series, weights) ** 2, axis=0)

    inside = jnp.arange(length - lost) < sample.length - lost
    gamma = toeplitz(autocovariances(params, model, length - lost))
    whitening = whitener(restrict(gamma, inside)) * inside
    explained = squares(jnp.zeros((len(whitening), length), gamma.dtype), whitening)
    prior = _prior_variances(components, covariances, roots)
    variances = prior[:, jnp.minimum(jnp.arange(length), lost)] - explained
    if not sample.layout.gaps:
        return variances

    def with_gaps() -> Array:
        """Add what the errors of the interpolated values do to the estimates."""
        gaps = ~sample.seen & (jnp.arange(length) < sample.length)
        assert sample.diffuse is not None
        gaps &= ~sample.diffuse.unknown
        units = jnp.eye(length, dtype=gamma.dtype)
        whitened = dot(jax.vmap(lambda x: difference(x, model.differencing))(units), whitening.T)
        shocks = whitener(restrict(dot(whitened, whitened.T), gaps)) * gaps
        return variances + squares(shocks, dot(dot(shocks, whitened), whitening))

    return replace_if(sample.has_gaps, with_gaps, variances)


def _prior_variances(
    components: Callable[[Array, Sources], Array], covariances: Sources, roots: UnitRoots
) -> Array:
    """Return the variances that the sources alone cause in the first window. They then hold."""
    shapes = pull_back(jnp.zeros(1, covariances.trend.dtype), roots)
    flat, as_sources = ravel_pytree(shapes)

    def share(unit: Array) -> Array:
        sources = as_sources(unit)
        spread = jax.tree.map(times_covariance, covariances, sources)
        return components(shapes.irregular, sources) * components(shapes.irregular, spread)

    return jax.vmap(share)(jnp.eye(len(flat), dtype=flat.dtype)).sum(axis=0)
