"""Starting values, mostly from a tapered Whittle fit, which is cheaper than the exact one."""

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float

from jaxts.arima.constraints import pull_inside, starting_points
from jaxts.arima.engines import airline
from jaxts.arima.engines.whittle import Periodogram, periodogram, positive_spectrum
from jaxts.arima.params import unpack
from jaxts.arima.sample import Sample
from jaxts.core.definite import invert_definite
from jaxts.core.linalg import dot, identity_like, split
from jaxts.core.minimize import minimize
from jaxts.core.polynomial import delay
from jaxts.core.spectrum import taper

_TOLERANCE = 5e-3
# That of an MA term of 0.78. Nearer to the unit circle, the gradient says less.
_MOST_CORRELATION = 0.485
# Added to the information, which is singular where AR and MA terms cancel.
_DAMPING = 0.02
# Among many models, some always have a ridge, and all would wait for them.
_STEPS_AMONG_MANY = 12


def starting_values(
    x: Float[Array, " time"], sample: Sample, needed: Bool[Array, ""]
) -> tuple[Float[Array, "starts coefficients"], Float[Array, "starts coefficients coefficients"]]:
    """Return rough estimates in free coordinates, each with a guess at its inverse information."""
    if airline.applies(sample.model) and all(sample.model.seasonal[1:3]):
        # Here a Whittle fit costs more than it saves. Without the seasonal terms, a season left in
        # the data can give the likelihood two peaks, and Whittle's finds the higher more often.
        free = _by_moments(x, sample)
        return free[None], jnp.eye(len(free), dtype=x.dtype)[None]
    data = tapered_periodogram(x, sample)

    def descend(start: Array) -> tuple[Array, Array]:
        free = pull_inside(whittle_estimate(start, data, sample, needed), sample.model)
        scores = jax.jacfwd(lambda free: jnp.log(_shape(free, data, sample)))(free).T
        scores -= _average(scores, data)[:, None]
        information = 0.5 * dot(scores * data.weights, scores.T) / data.weights.sum()
        return free, invert_definite(information + _DAMPING * identity_like(information))[0]

    starts = starting_points(sample.model) if sample.terms is None else sample.terms.start[None]
    return jax.vmap(descend)(jnp.asarray(starts, x.dtype))


def _by_moments(x: Array, sample: Sample) -> Array:
    """Solve ``r = c / (1 + c²)`` for the autocorrelation r at each MA term's lag."""
    model = sample.model
    w = sample.differences.apply(jnp.where(sample.seen, x, jnp.nan))
    inside = jnp.arange(len(w)) < sample.length - sample.differences.lost
    w = jnp.where(inside & ~jnp.isnan(w), w, 0)
    lags = [0] + [1] * model.order[2] + [model.period] * model.seasonal[2]
    variance, covariances = split(dot(jnp.stack([delay(w, lag) for lag in lags]), w), [1])
    r = jnp.clip(
        covariances / (variance + sample.noise_floor), -_MOST_CORRELATION, _MOST_CORRELATION
    )
    return 2 * r / (1 + jnp.sqrt(1 - 4 * r**2))


def tapered_periodogram(x: Float[Array, " time"], sample: Sample) -> Periodogram:
    """Without the taper, leakage pulls a seasonal MA term of -0.9 to about -0.7."""
    w = sample.differences.apply(jnp.where(sample.seen, x, jnp.nan))
    if sample.terms is not None:
        # Whether there is a mean may still be open, and a taper would spread it over frequencies.
        w -= jnp.nanmean(
            jnp.where(jnp.arange(len(w)) < sample.length - sample.differences.lost, w, jnp.nan)
        )
    return periodogram(
        taper(jnp.where(jnp.isnan(w), 0, w), sample.length - sample.differences.lost), sample
    )


def whittle_estimate(
    start: Float[Array, " coefficients"], data: Periodogram, sample: Sample, needed: Bool[Array, ""]
) -> Float[Array, " coefficients"]:
    """Return the free coordinates of a rough minimum of Whittle's criterion."""

    def criterion(free: Array) -> Array:
        g = _shape(free, data, sample)
        variance = _average(data.ordinates / g, data) + sample.noise_floor
        return 0.5 * (jnp.log(variance) + _average(jnp.log(g), data))

    identity = jnp.eye(len(start), dtype=start.dtype)
    steps = None if sample.terms is None else _STEPS_AMONG_MANY
    return minimize(
        criterion, start, identity, tolerance=_TOLERANCE, needed=needed, max_steps=steps
    )[0]


def _shape(free: Array, data: Periodogram, sample: Sample) -> Array:
    return positive_spectrum(unpack(sample.coefficients(free), sample.model), sample.model, data)


def _average(values: Array, data: Periodogram) -> Array:
    return jnp.sum(data.weights * values, axis=-1) / data.weights.sum()
