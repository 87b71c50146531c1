"""Choosing between a clean series' levels and its logarithms."""

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float, Int

from jaxts.arima import likelihood
from jaxts.arima.constraints import pull_inside
from jaxts.arima.layout import Layout
from jaxts.arima.params import unpack
from jaxts.arima.sample import prepare
from jaxts.arima.selection import regressors as regression
from jaxts.arima.selection.result import Selection
from jaxts.arima.start import tapered_periodogram, whittle_estimate
from jaxts.core import Status
from jaxts.core.linalg import dot


def choose_scale(
    logs: Float[Array, " time"],
    levels: Float[Array, "versions time"],
    regressors: Array,
    usual: Selection,
    layout: Layout,
) -> Int[Array, ""]:
    """Return the version of the `levels` that the `usual` model fits best, or one more for `logs`.

    The likelihoods are compared as densities of the levels.
    """
    model, terms = usual.largest, usual.terms

    def deviance(y: Array) -> tuple[Array, Array]:
        sample = prepare(y, model, regressors, layout=layout, to_estimate=True, terms=terms)
        x = sample.y
        if len(sample.regressors):
            x -= dot(
                regression.coefficients(regression.moments(terms.start, sample), sample.used),
                sample.regressors,
            )
        free = whittle_estimate(
            terms.start, tapered_periodogram(x, sample), sample, sample.status == Status.OK
        )
        squares, log_det = likelihood.evaluate(
            unpack(sample.coefficients(pull_inside(free, model)), model), x, sample
        )
        variance = jnp.maximum(squares / sample.count, sample.noise_floor)
        counted = sample.restore(likelihood.has_residual(sample).astype(y.dtype), len(y)) > 0
        return sample.count * (jnp.log(variance) + 2 * jnp.log(sample.scale)) + log_det, counted

    deviances, counted = jax.vmap(deviance)(jnp.concatenate([levels, logs[None]]))
    deviances = deviances.at[-1].add(2 * jnp.sum(jnp.where(counted[-1], logs, 0)))
    return jnp.argmin(jnp.where(jnp.isnan(deviances), jnp.inf, deviances))
