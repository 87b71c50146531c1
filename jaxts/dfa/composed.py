"""Composed filters (Wildi, section 8.1): one filter for each distance from the newest date."""

from typing import Any

import jax
import jax.numpy as jnp
from jaxtyping import Array, ArrayLike, Float

from jaxts.core.arguments import as_count, as_series
from jaxts.dfa.designs import Design, family_of
from jaxts.dfa.fitting import Fit, fit
from jaxts.dfa.spectra import Spectrum
from jaxts.filters.application import apply
from jaxts.filters.building import check_filter
from jaxts.filters.linear import Filter, Multivariate, ranks
from jaxts.filters.transfer import Target


def fit_composed(
    y: ArrayLike | Spectrum,
    target: Target,
    design: Design,
    differencing: Any = (),
    *,
    max_lag: int = 10,
    timely_lags: int | None = None,
    **options: Any,
) -> Fit:
    """Fit one filter for each lag from 0 to `max_lag` (8.1). The lag is the last batch axis.

    `options` go to `fit`. Zero-pole filters are hybrids (5.95) here, as in the book. `timeliness`
    applies to the first `timely_lags` lags, by default all: with 1, turns show sooner and the
    newest increment is noisier.

    Examples
    --------
    >>> import numpy as np
    >>> from jaxts import dfa, filters
    >>> y = np.random.default_rng(0).normal(size=120).cumsum()
    >>> target = filters.henderson(13)
    >>> composed = dfa.fit_composed(y, target, dfa.MovingAverage(13), (1,), max_lag=6)
    >>> estimates = dfa.vintages(composed.filter, y)
    >>> signals = dfa.real_time_turning_points(estimates[0], estimates[1])
    >>> print(estimates.shape, composed.criterion[6] < 1e-9)
    (7, 120) True
    """
    if "lag" in options:
        raise TypeError("a composed filter has every lag up to max_lag; pass max_lag, not lag")
    lags = jnp.arange(as_count(max_lag, "max_lag") + 1)
    if family_of(design).composes_as_hybrid:
        options.setdefault("hybrid", True)

    def fit_at(lags: Array, options: dict[str, Any]) -> Fit:
        return jax.vmap(lambda lag: fit(y, target, design, differencing, lag=lag, **options))(lags)

    timely = len(lags) if timely_lags is None else as_count(timely_lags, "timely_lags", 1)
    fitted = fit_at(lags[:timely], options)
    if timely < len(lags):
        rest = fit_at(lags[timely:], options | {"timeliness": 0.0})
        fitted = jax.tree.map(_appended, fitted, rest)
    return jax.tree.map(lambda leaf: jnp.moveaxis(leaf, 0, fitted.status.ndim - 1), fitted)


def _appended(timely: Array, rest: Array) -> Array:
    # A batch of λ gives the timely lags batch axes that the others lack.
    spread = jax.vmap(lambda one: jnp.broadcast_to(one, timely.shape[1:]))(rest)
    return jnp.concatenate([timely, spread])


def vintages(
    filter: Filter | Multivariate, y: ArrayLike, *, explanatory: ArrayLike | None = None
) -> Float[Array, "*batch lags time"]:
    """Run a composed filter. Entry ``[r, t]`` is the signal at ``t - r`` from data up to t."""
    check_filter(filter)
    if jax.tree.leaves(filter)[0].ndim == jax.tree.leaves(ranks(filter))[0]:
        raise ValueError("the filter has no axis of lags; pass the filter of dfa.fit_composed")
    if explanatory is not None:
        explanatory = jnp.atleast_2d(as_series(explanatory))[..., None, :, :]
    return apply(filter, as_series(y)[..., None, :], explanatory=explanatory)


def latest_vintage(estimates: ArrayLike) -> Float[Array, "*batch time"]:
    """Return the signal at every date as estimated on the last one: the composed filter's output.

    `estimates` come from `vintages`. Dates further back than the largest lag keep its estimate.
    """
    estimates = as_series(estimates)
    if estimates.ndim < 2:
        raise ValueError(f"estimates has shape {estimates.shape}; pass the result of dfa.vintages")
    *_, lags, length = estimates.shape
    dates = jnp.arange(length)
    last = jnp.max(jnp.where(jnp.isnan(estimates[..., 0, :]), -1, dates), -1, keepdims=True)
    lag = jnp.clip(last - dates, 0, lags - 1)
    flat = estimates.reshape(*estimates.shape[:-2], lags * length)
    latest = jnp.take_along_axis(flat, lag * length + dates + lag, -1)
    return jnp.where(jnp.isnan(estimates[..., 0, :]), jnp.nan, latest)
