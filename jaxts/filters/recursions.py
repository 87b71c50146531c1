"""The arithmetic of filtering one complete series, from each kind of starting values.

A lead is ignored here: the filter runs as if it were delayed until it is causal.
"""

import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Float, Int

from jaxts.core.backend.platform import on_cpu
from jaxts.core.polynomial import delay, difference, divide, integrate
from jaxts.filters.differencing import remainder
from jaxts.filters.linear import Filter, Finite, without_lead
from jaxts.filters.parallel import MOST_TERMS, divide_by_poles

_UNROLL = 8


def from_zero(filter: Filter, x: Float[Array, " time"]) -> Float[Array, " time"]:
    """Take all earlier inputs and outputs as zero."""
    if isinstance(filter, Finite):
        return _convolve(filter.weights, x)

    def section(signal: Array, terms: tuple[Array, Array]) -> tuple[Array, None]:
        return _divide(_convolve(terms[0], signal), terms[1]), None

    output = lax.scan(section, x, (filter.numerators, filter.denominators))[0]
    return output + _convolve(filter.direct, x) if len(filter.direct) else output


def from_steady_state(filter: Filter, x: Float[Array, " time"]) -> Float[Array, " time"]:
    """Take all earlier differences as zero.

    With ``Γ = ρ + δQ`` the output is ``ρ(B)x + Q(B)δ(B)x``, so only stationary values meet the
    recursion. Until δ has enough values, the first value stands for the earlier ones.
    """
    lags = filter.differencing or (1,)
    head = x[: len(filter.weights)] if isinstance(filter, Finite) else x
    output = _steady(filter, head, lags)
    if sum(lags) > 1:
        early = _steady(filter, head[: sum(lags) - 1], (1,))
        output = output.at[: len(early)].set(early)
    return from_zero(filter, x).at[: len(head)].set(output) if len(head) < len(x) else output


def _steady(filter: Filter, x: Array, lags: tuple[int, ...]) -> Array:
    polynomial = remainder(without_lead(filter), lags, x.dtype)
    if len(x) <= sum(lags):
        return _convolve(polynomial, x)
    # What x has gained over the pattern of its first values. It is zero at and before them.
    gained = integrate(delay(difference(x, lags), sum(lags), len(x)), lags)
    return _convolve(polynomial, x - gained) + from_zero(filter, gained)


def from_mirror(
    filter: Filter, x: Float[Array, " time"], length: Int[Array, ""]
) -> Float[Array, " time"]:
    """Start from the last outputs for ``x[:length]`` followed by its mirror image (D.1).

    Each section starts so by itself, since multiplying them out would move their poles.
    """
    turn, dates = length - 1, jnp.arange(2 * len(x) - 1)

    def section(signal: Array, terms: tuple[Array, Array]) -> tuple[Array, None]:
        mirrored = signal[jnp.clip(turn - jnp.abs(dates - turn), 0)]
        outputs = _recurse(*terms, mirrored, mirrored)
        return _recurse(*terms, signal, outputs[jnp.clip(2 * turn - dates[: len(x)], 0)]), None

    one = jnp.ones(1, x.dtype)
    if isinstance(filter, Finite):
        return section(x, (filter.weights, one))[0]
    output = lax.scan(section, x, (filter.numerators, filter.denominators))[0]
    return output + section(x, (filter.direct, one))[0] if len(filter.direct) else output


def _recurse(above: Array, below: Array, x: Array, first_outputs: Array) -> Array:
    """Run the difference equation from the first date at which all its terms exist."""
    given = jnp.arange(len(x)) < max(len(above), len(below)) - 1
    return _divide(jnp.where(given, _convolve(below, first_outputs), _convolve(above, x)), below)


def _divide(x: Float[Array, " time"], below: Float[Array, " terms"]) -> Float[Array, " time"]:
    if not on_cpu() and len(below) <= MOST_TERMS:
        return divide_by_poles(x, below)
    return divide(x, below)


def _convolve(weights: Float[Array, " taps"], x: Float[Array, " time"]) -> Float[Array, " time"]:
    """Sum shifted copies. An FFT would let rounding carry later values into earlier outputs."""
    weights = weights[: len(x)]
    padded = delay(x, len(weights), len(x) + len(weights))

    def add(total: Array, term: tuple[Array, Array]) -> tuple[Array, None]:
        lag, weight = term
        return total + weight * lax.dynamic_slice_in_dim(padded, len(weights) - lag, len(x)), None

    terms = jnp.arange(len(weights)), weights
    return lax.scan(add, jnp.zeros_like(x), terms, unroll=_UNROLL)[0]
