"""Linear recursions in O(log T) dependent steps, for accelerators.

A loop over dates gives a GPU one tiny task after another. These forms do several times the
arithmetic, so a CPU keeps its loops. As in a loop, no later value touches an earlier result.
"""

from typing import Any

import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Complex, Float, Inexact

from jaxts.core.polynomial import delay

# A longer denominator has no roots in closed form, and squaring its companion matrix is unstable.
MOST_TERMS = 3


def accumulate(
    rates: Inexact[Array, "time ..."], pulses: Inexact[Array, "time ..."]
) -> Inexact[Array, "time ..."]:
    """Return ``x[t] = rates[t] x[t-1] + pulses[t]``, from zero."""

    def combine(first: tuple[Array, Array], then: tuple[Array, Array]) -> tuple[Array, Array]:
        return then[0] * first[0], then[0] * first[1] + then[1]

    return lax.associative_scan(combine, (rates, pulses))[1]


def propagate(
    moves: Float[Array, "time n n"], pulses: Float[Array, "time n"], reverse: bool = False
) -> Float[Array, "time n"]:
    """Return ``x[t] = moves[t] x[t-1] + pulses[t]`` from zero, or the same backwards in time."""

    def combine(first: tuple[Array, Array], then: tuple[Array, Array]) -> tuple[Array, Array]:
        return product(then[0], first[0]), jnp.sum(then[0] * first[1][:, None], -1) + then[1]

    return lax.associative_scan(combine, (moves, pulses), reverse)[1]


def product(a: Float[Array, "time n n"], b: Float[Array, "time n n"]) -> Float[Array, "time n n"]:
    """Multiply small matrices. Unlike a matmul, this fuses with its neighbours."""
    return jnp.sum(a[..., None] * b[:, None], -2)


def divide_by_poles(
    x: Float[Array, " time"], denominator: Float[Array, " terms"]
) -> Float[Array, " time"]:
    """Return ``x / denominator(B)`` for a monic denominator of at most `MOST_TERMS` terms."""
    if len(denominator) == 1:
        return x
    poles = _poles(lax.stop_gradient(denominator))

    def times_denominator(y: Array) -> Array:
        return y + sum(denominator[lag] * delay(y, lag) for lag in range(1, len(denominator)))

    def solve(_: Any, y: Array) -> Array:
        for pole in poles:
            y = accumulate(jnp.full(len(y), pole), y.astype(pole.dtype))
        return y.real

    # The poles have no derivative where they coincide, so it comes from the equation instead.
    return lax.custom_linear_solve(
        times_denominator, x, solve, lambda _, y: solve(_, y[::-1])[::-1]
    )


def _poles(denominator: Float[Array, " terms"]) -> list[Float[Array, ""] | Complex[Array, ""]]:
    if len(denominator) == 2:
        return [-denominator[1]]
    middle, square = -denominator[1] / 2, denominator[2]
    # Products of half the digits are exact. The compiler may compute a rounded square once with a
    # fused multiply-add and once without, and near a double pole the two would not agree.
    digits = jnp.finfo(middle.dtype)
    high = lax.reduce_precision(middle, digits.nexp, (digits.nmant - 1) // 2)
    low = middle - high
    discriminant = (high * high - square) + 2 * high * low + low * low
    offset = jnp.sqrt(lax.complex(discriminant, jnp.zeros_like(middle)))
    # The smaller pole comes from the product of the two, since their difference would cancel.
    larger = middle + jnp.where(middle < 0, -offset, offset)
    return [larger, square / jnp.where(larger == 0, 1, larger)]
