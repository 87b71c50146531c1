"""Which component takes which root of a model's AR polynomial. The rules are those of SEATS."""

from functools import reduce
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Complex, Float, Int

from jaxts.arima.model import Model, ar_degree, check_model
from jaxts.arima.params import Params
from jaxts.arima.process import ar_polynomial
from jaxts.core.polynomial import delay, multiply
from jaxts.decompose.model_based.fractions import partial_fractions

TREND, SEASONAL, TRANSITORY = range(3)

# Roots below this modulus fade too fast to belong to the trend or the seasonal.
_PERSISTENT = 0.5
# Without other evidence of seasons, a root must be this persistent to count as seasonal.
_SEASONAL_ALONE = 0.9
_ANGLE_TOLERANCE = np.radians(2)
# The roots of a seasonal factor weaker than this are too close together to be told apart.
_WEAKEST_SEASONAL_FACTOR = 0.01
# A model without a period takes cycles as long as a monthly model's trend would.
_DEFAULT_PERIOD = 12
_ROOT_STEPS = 100


def check_short_memory(model: Any) -> None:
    """Refuse anything but a `Model` whose spectrum is a ratio of polynomials."""
    check_model(model)
    if model.fractional:
        raise ValueError(f"{model} has long memory, which has no such decomposition; fit an ARIMA")


def allocate(
    params: Params, model: Model, has_seasons: Any
) -> tuple[Float[Array, "3 terms"], Int[Array, " 3"]]:
    """Return the stationary AR factors of the three components, and their degrees.

    `has_seasons` says whether the model has a seasonal difference or a seasonal AR term.
    """
    whole, size = ar_polynomial(params, model), ar_degree(model) + 1
    if size == 1:
        return jnp.ones((3, 1), whole.dtype), jnp.zeros(3, int)
    fixed = lax.stop_gradient(params)
    found = [_regular_roots(fixed.ar, model, has_seasons)] if model.order[0] else []
    found += [_seasonal_roots(fixed.seasonal_ar, model)] if model.seasonal[0] else []
    roots, owners = (jnp.concatenate(parts) for parts in zip(*found, strict=True))
    owned = owners == jnp.arange(3)[:, None]
    degrees = owned.sum(axis=1)

    # Multiplying out on the unit circle is stable, whatever the order of the roots.
    circle = np.exp(-2j * np.pi * np.arange(size) / size).astype(roots.dtype)
    values = jnp.prod(1 - (owned * roots)[:, :, None] * circle, axis=1)
    factors = jnp.where(jnp.arange(size) <= degrees[:, None], jnp.fft.ifft(values).real, 0)

    def polish(_: int, factors: Array) -> Array:
        others = jnp.stack([multiply(factors[i - 1], factors[i - 2], size) for i in range(3)])
        excess = whole - multiply(factors[0], others[0], size)
        steps = partial_fractions(excess[1:], others[:, :-1], degrees, symmetric=False)
        return factors + jnp.stack([delay(step, 1, size) for step in steps])

    # Newton's steps on the factors carry the derivative, which repeated roots do not have.
    return lax.fori_loop(0, 2, polish, factors.at[:, 0].set(1)), degrees


def _regular_roots(ar: Array, model: Model, has_seasons: Any) -> tuple[Array, Array]:
    roots, period = _inverse_roots(ar), model.period
    modulus, angle, spacing = jnp.abs(roots), jnp.abs(jnp.angle(roots)), 2 * np.pi / period
    is_trend = angle < np.pi / (period if period > 1 else _DEFAULT_PERIOD)
    harmonic = jnp.round(angle / spacing)
    is_seasonal = (harmonic > 0) & (jnp.abs(angle - harmonic * spacing) < _ANGLE_TOLERANCE)
    is_seasonal &= modulus >= jnp.where(has_seasons, _PERSISTENT, _SEASONAL_ALONE)
    others = jnp.where(is_seasonal & (period > 1), SEASONAL, TRANSITORY)
    return roots, jnp.where(is_trend & (modulus >= _PERSISTENT), TREND, others)


def _seasonal_roots(seasonal_ar: Array, model: Model) -> tuple[Array, Array]:
    """Split ``1 - r^s B^s``, for a positive r, as the seasonal difference splits."""
    powers, period = _inverse_roots(seasonal_ar)[:, None], model.period
    modulus, angle, harmonic = jnp.abs(powers), jnp.angle(powers), jnp.arange(period)
    angles = (angle + 2 * np.pi * harmonic.astype(angle.dtype)) / period
    roots = modulus ** (1 / period) * jnp.exp(1j * angles)
    peaks = (jnp.abs(angle) < _ANGLE_TOLERANCE) & (modulus >= _WEAKEST_SEASONAL_FACTOR)
    owners = jnp.where(peaks, jnp.where(harmonic == 0, TREND, SEASONAL), TRANSITORY)
    return roots.ravel(), owners.ravel()


def _inverse_roots(ar: Float[Array, " order"]) -> Complex[Array, " order"]:
    """Return the r with ``1 - ar[0] B - ... = Π (1 - r B)``, by Durand and Kerner's iteration."""
    terms = ar.astype(jnp.result_type(ar.dtype, 1j))
    if len(ar) == 1:
        return terms
    if len(ar) == 2:
        return (
            terms[0] + jnp.array([1, -1], terms.dtype) * jnp.sqrt(terms[0] ** 2 + 4 * terms[1])
        ) / 2

    def step(_: int, roots: Array) -> Array:
        value = reduce(lambda total, term: total * roots - term, terms, jnp.ones_like(roots))
        spread = jnp.prod(roots[:, None] - roots + jnp.eye(len(ar), dtype=roots.dtype), axis=1)
        correction = value / spread
        return roots - jnp.where(jnp.isfinite(correction), correction, 0)

    start = 0.9 * np.exp(2j * np.pi * (np.arange(len(ar)) + 0.27) / len(ar))
    return lax.fori_loop(0, _ROOT_STEPS, step, jnp.asarray(start, terms.dtype))
