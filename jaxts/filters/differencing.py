"""The unit roots of a differencing polynomial δ, and what a filter does at them."""

from collections import Counter
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import cache, reduce
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from jaxts.core.arguments import as_count
from jaxts.core.linalg import dot
from jaxts.core.spectrum import unit_phase
from jaxts.filters.linear import evaluate


def as_differencing(lags: Any) -> tuple[int, ...]:
    """Return the lags of the differences in rising order."""
    if isinstance(lags, str) or not (isinstance(lags, Sequence) or np.ndim(lags) == 1):
        raise TypeError(
            f"differencing is {lags!r}; pass the lags of the differences, such as (), (1,) "
            "or (1, 12)"
        )
    return tuple(sorted(as_count(lag, "a lag in differencing", 1) for lag in lags))


def difference_polynomial(lags: tuple[int, ...]) -> Float[np.ndarray, " terms"]:
    """Return the coefficients of ``δ(B) = Π (1 - B^lag)``."""
    factors = [np.r_[1.0, np.zeros(lag - 1), -1.0] for lag in lags]
    return reduce(np.convolve, factors, np.ones(1))


def difference_gain(lags: tuple[int, ...], frequencies: Array) -> Array:
    """Return the real ``g`` in ``δ = g exp(-i difference_phase)``. It changes sign at a root."""
    gain = jnp.ones_like(frequencies)
    for lag in lags:
        gain *= 2 * jnp.sin(lag * frequencies / 2)
    return gain


def difference_phase(lags: tuple[int, ...], frequencies: Array) -> Array:
    """Return the phase that goes with `difference_gain`. It is smooth through the roots."""
    return (sum(lags) * frequencies - len(lags) * np.pi) / 2


@cache
def unit_roots(lags: tuple[int, ...]) -> tuple[Float[np.ndarray, " roots"], np.ndarray]:
    """Return the frequencies in [0, π] at which δ vanishes, rising, and their multiplicities."""
    turns = Counter(Fraction(step, lag) for lag in lags for step in range(lag // 2 + 1))
    ordered = sorted(turns)
    return 2 * np.pi * np.array(ordered, float), np.array([turns[turn] for turn in ordered], int)


def root_offset(lags: tuple[int, ...], frequencies: Array) -> Array:
    """Return each frequency less the nearest unit root, or infinity if there is none."""
    offset = jnp.full_like(frequencies, jnp.inf)
    for lag in set(lags):
        spacing = 2 * np.pi / lag
        own = frequencies - spacing * jnp.round(frequencies / spacing)
        offset = jnp.where(jnp.abs(own) < jnp.abs(offset), own, offset)
    return offset


def quotient(
    response: Callable[[Array], Array], rest: Array, lags: tuple[int, ...], frequencies: Array
) -> Array:
    """Return ``(response - rest) / δ``, where `rest` is the `remainder` of the response.

    At a unit root that is 0/0 (5.21), so there it is interpolated between two points beside it.
    """
    if not lags:
        return response(frequencies)

    gap, offset = root_margin(lags, frequencies.dtype), root_offset(lags, frequencies)
    near = jnp.abs(offset) < gap
    sides = [jnp.where(near, frequencies - offset + side, frequencies) for side in (-gap, gap)]
    below, above = _divided(response, rest, lags, jnp.concatenate(sides)).reshape(2, -1)
    return below + (above - below) * jnp.where(near, (offset + gap) / (2 * gap), 0)


def has_pole(response: Callable[[Array], Array], rest: Array, lags: tuple[int, ...]) -> Array:
    """Tell whether `quotient` is unbounded, because the response jumps or kinks at a unit root."""
    if not lags:
        return jnp.array(False)
    steps = max(root_margin(lags, rest.dtype), 1e-4) * np.array([[[1], [-1]], [[4], [-4]]])
    at = jnp.asarray(np.abs(unit_roots(lags)[0] + steps).ravel(), rest.dtype)
    near, far = jnp.abs(_divided(response, rest, lags, at)).reshape(2, -1)
    return jnp.any(near > 3 * far + 1)


def _divided(
    response: Callable[[Array], Array], rest: Array, lags: tuple[int, ...], at: Array
) -> Array:
    turn = unit_phase(-difference_phase(lags, at))
    return (response(at) - evaluate(rest, at)) * turn * (1 / difference_gain(lags, at))


def root_margin(lags: tuple[int, ...], dtype: Any) -> float:
    """Return the distance from a root within which dividing by δ loses more than interpolating."""
    return float(jnp.finfo(dtype).eps) ** (1 / (len(lags) + 2)) / 8


def remainder(
    response: Callable[[Array], Array], lags: tuple[int, ...], dtype: Any
) -> Float[Array, " degree"]:
    """Return the causal ρ of lower degree than δ that agrees with `response` at the unit roots.

    At a repeated root the derivatives agree too. Then ``(response - ρ) / δ`` has no pole.
    """
    if not lags:
        return jnp.zeros(0, dtype)
    roots = jnp.asarray(unit_roots(lags)[0], dtype)
    derivatives = []
    for _ in lags:
        derivatives.append(response(roots))
        response = derivative(response)
    values = jnp.concatenate(derivatives)
    return dot(_interpolation(lags).astype(dtype), jnp.concatenate([values.real, values.imag]))


def derivative(response: Callable[[Array], Array]) -> Callable[[Array], Array]:
    """Return the derivative of a response with respect to the frequency."""
    return lambda frequencies: jax.jvp(response, (frequencies,), (jnp.ones_like(frequencies),))[1]


@cache
def _interpolation(lags: tuple[int, ...]) -> np.ndarray:
    roots, multiplicities = unit_roots(lags)
    powers = np.arange(sum(lags))
    at_roots = np.exp(-1j * np.outer(roots, powers))
    conditions = np.concatenate(
        [
            at_roots * (-1j * powers) ** order * (multiplicities > order)[:, None]
            for order in range(len(lags))
        ]
    )
    return np.linalg.pinv(np.concatenate([conditions.real, conditions.imag]))
