"""The target, laid on the frequencies of a spectrum and freed of the unit roots.

The target splits as ``Γ = ρ + δΓ*`` and every filter that meets the constraints (5.22) as
``ρ + δQ``. So the criterion is ``Σ W |Γ* - Q|²``, with no constraint and no singularity left.
"""

from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Complex, Float

from jaxts.core.polynomial import delay, integrate
from jaxts.core.records import record
from jaxts.core.spectrum import magnitude, power, unit_phase
from jaxts.dfa.settings import Aim, Plan
from jaxts.filters.differencing import (
    difference_gain,
    difference_phase,
    has_pole,
    quotient,
    remainder,
)
from jaxts.filters.linear import Filter, Finite
from jaxts.filters.recursions import from_zero
from jaxts.filters.targets import weights_of
from jaxts.filters.transfer import Target, complex_response

# How many weights of an endless filter are penalised, or taken into a hybrid.
_HORIZON = 128


@record
class Goal:
    """What the filter of one series should do. The target is delayed by the lag throughout."""

    frequencies: Float[Array, " bins"]
    lag: Float[Array, ""]
    level: Float[Array, ""]
    """Γ(0)."""
    remainder: Float[Array, " degree"]
    """ρ."""
    quotient: Complex[Array, " bins"]
    """Γ*."""
    has_pole: Float[Array, ""]
    """One if Γ* is unbounded, so that no filter has a finite criterion."""
    amplitude: Float[Array, " bins"]
    """|Γ|."""
    difference_gain: Float[Array, " bins"]
    turn: Complex[Array, " bins"]
    """Turns ``Γ* - Q`` so that its real part is in phase with the target."""
    emphasis: Float[Array, " bins"] | None
    guide: Float[Array, " taps"] | None
    """The quotient by δ of a hybrid's first term."""
    toward: Float[Array, " horizon"] | None
    own_weights: Float[Array, " horizon"] | None
    """The target's weights on the dates that are known."""


def lay_out(aim: Aim, frequencies: Float[Array, " bins"], plan: Plan) -> Goal:
    """Evaluate the target."""
    lags, dtype = plan.differencing, frequencies.dtype

    def delayed(at: Array) -> Array:
        return complex_response(aim.target, at) * unit_phase(aim.lag * at)

    response, rest = delayed(frequencies), remainder(delayed, lags, dtype)
    amplitude = magnitude(response)
    direction = jnp.where(
        amplitude > 0, response.conj() / jnp.where(amplitude > 0, amplitude, 1), 1
    )
    own_weights = guide = toward = None
    if plan.hybrid or plan.regularized:
        own_weights = weights_of(delayed, np.arange(horizon(plan)), dtype)
    if plan.hybrid:
        first_term = own_weights if aim.guide is None else _first_weights(aim.guide, plan, dtype)
        assert first_term is not None
        guide = _divided(first_term, lags)
    if aim.toward is not None:
        toward = _first_weights(aim.toward, plan, dtype)
    return Goal(
        frequencies=frequencies,
        lag=aim.lag,
        level=delayed(jnp.zeros(1, dtype))[0].real,
        remainder=rest,
        quotient=quotient(delayed, rest, lags, frequencies),
        has_pole=has_pole(delayed, rest, lags).astype(dtype),
        amplitude=amplitude,
        difference_gain=difference_gain(lags, frequencies),
        turn=direction * unit_phase(difference_phase(lags, frequencies)),
        emphasis=_emphasis(aim.smoothness, aim.emphasis, frequencies, response),
        guide=guide,
        toward=toward,
        own_weights=own_weights,
    )


def horizon(plan: Plan) -> int:
    """Return how many weights count."""
    return max(_HORIZON, 3 * sum(plan.differencing), plan.family.length if plan.design else 0)


def _emphasis(
    smoothness: Array | None, extra: Target | None, frequencies: Array, response: Array
) -> Array | None:
    factor = None if extra is None else complex_response(extra, frequencies).real
    if smoothness is None:
        return factor
    stopped = (1 - jnp.minimum(power(response), 1)) ** 2
    return jnp.exp(smoothness * stopped * jnp.log1p(frequencies)) * (
        1 if factor is None else factor
    )


def _first_weights(filter: Filter, plan: Plan, dtype: jnp.dtype) -> Array:
    return from_zero(filter, jnp.eye(1, horizon(plan), dtype=dtype)[0])


def _divided(weights: Array, lags: tuple[int, ...]) -> Array:
    rest = delay(remainder(Finite(weights), lags, weights.dtype), 0, len(weights))
    return integrate(weights - rest, lags)[: len(weights) - sum(lags)]


@partial(jax.custom_jvp, nondiff_argnums=(2,))
def lay_out_moving(aim: Aim, frequencies: Array, plan: Plan) -> Goal:
    """Do as `lay_out`, at frequencies that depend on the filter."""
    return lay_out(aim, frequencies, plan)


@lay_out_moving.defjvp
def _by_slopes(plan: Plan, primals: tuple, tangents: tuple) -> tuple[Goal, Goal]:
    """Take the slopes once. XLA would compute the target's sines again for every parameter."""
    (aim, at), (aim_tangent, moved) = primals, tangents
    goal, slopes = lax.optimization_barrier(
        jax.jvp(lambda at: lay_out(aim, at, plan), (at,), (jnp.ones_like(at),))
    )
    _, change = jax.jvp(lambda aim: lay_out(aim, at, plan), (aim,), (aim_tangent,))

    def add(change: Array, slope: Array) -> Array:
        return change + slope * moved if slope.shape == moved.shape else change

    return goal, jax.tree.map(add, lax.optimization_barrier(change), slopes)
