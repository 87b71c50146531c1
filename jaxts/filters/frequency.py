"""What a filter or a target does at each frequency (Wildi, section 3.1).

Each function takes frequencies of any shape, and puts the filter's batch axes before them.
"""

from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, ArrayLike, Complex, Float

from jaxts.core.arguments import as_floats
from jaxts.core.backend.compiler import compiled
from jaxts.filters.differencing import derivative
from jaxts.filters.linear import Multivariate
from jaxts.filters.transfer import Target, as_target, batch_shape, complex_response

# The phase is followed from frequency zero in this many steps, so shifts up to this size are safe.
_PHASE_STEPS = 1021


def response(filter: Any, frequencies: ArrayLike) -> Complex[Array, "..."]:
    """Return ``Γ(ω) = Σ weight[k] exp(-i k ω)``, with k the lag.

    Examples
    --------
    >>> from math import pi
    >>> from jaxts import filters
    >>> print(filters.response(filters.finite([0.5, 0.5]), [0, pi / 2]).round(6))
    [1. -0.j  0.5-0.5j]
    """
    return _response(*_checked(filter, frequencies))


def amplitude(filter: Any, frequencies: ArrayLike) -> Float[Array, "..."]:
    """Return ``A`` in ``Γ = A exp(-iΦ)``: the factor by which a cycle is scaled."""
    return jnp.abs(response(filter, frequencies))


def phase(filter: Any, frequencies: ArrayLike) -> Float[Array, "..."]:
    """Return ``Φ`` in ``Γ = A exp(-iΦ)``. A delay has a positive phase.

    It is continuous from frequency zero on, apart from a jump of π where the response vanishes.
    """
    return _phase(*_checked(filter, frequencies))


def time_shift(filter: Any, frequencies: ArrayLike) -> Float[Array, "..."]:
    """Return ``Φ(ω) / ω``, the number of dates by which a cycle is delayed, or its limit at zero.

    The limit is NaN for a filter that removes the level.

    Examples
    --------
    >>> from jaxts import filters
    >>> print(filters.time_shift(filters.finite([0, 0, 0, 1]), [0, 1, 3]).round(6))
    [3. 3. 3.]
    """
    return _time_shift(*_checked(filter, frequencies))


def _checked(filter: Any, frequencies: ArrayLike) -> tuple[Target, Array]:
    target = filter.by_input if isinstance(filter, Multivariate) else as_target(filter, "filter")
    return target, as_floats(frequencies, "frequencies")


@compiled()
def _response(target: Target, frequencies: Array) -> Array:
    batch = batch_shape(target, frequencies.dtype)
    return complex_response(target, frequencies.ravel()).reshape(batch + frequencies.shape)


@compiled()
def _phase(target: Target, frequencies: Array) -> Array:
    grid = np.linspace(0, np.pi, _PHASE_STEPS + 1, dtype=frequencies.dtype)
    path = jnp.unwrap(lax.stop_gradient(_principal_phase(target, jnp.asarray(grid))))
    nearest = jnp.round(jnp.abs(frequencies) / grid[1]).astype(int).clip(0, _PHASE_STEPS)
    principal = _principal_phase(target, frequencies)
    turns = jnp.round((jnp.sign(frequencies) * path[..., nearest] - principal) / (2 * np.pi))
    return principal + 2 * np.pi * turns


def _principal_phase(target: Target, frequencies: Array) -> Array:
    value = _response(target, frequencies)
    # A real response has an imaginary part of either zero, and their angles differ by 2π.
    return jnp.arctan2(
        jnp.where(value.imag == 0, 0, -value.imag), jnp.where(value == 0, 1, value.real)
    )


@compiled()
def _time_shift(target: Target, frequencies: Array) -> Array:
    zero = jnp.zeros((1,) * frequencies.ndim, frequencies.dtype)
    level = _response(target, zero).real
    slope = derivative(lambda at: _response(target, at).imag)(zero)
    removed = jnp.abs(level) <= 64 * jnp.finfo(level.dtype).eps * jnp.abs(slope)
    limit = jnp.where(removed, jnp.nan, -slope / jnp.where(removed, 1, level))
    at_zero = frequencies == 0
    return jnp.where(
        at_zero, limit, _phase(target, frequencies) / jnp.where(at_zero, 1, frequencies)
    )
