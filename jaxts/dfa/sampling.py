"""Variable frequency sampling (Wildi, section 6.5): frequencies that follow the poles."""

from dataclasses import replace
from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Float

from jaxts.dfa import zero_pole
from jaxts.dfa.goal import Goal, lay_out
from jaxts.dfa.problem import Problem
from jaxts.dfa.settings import Aim, Plan

# A pole is followed in full while 1/p is below the first, and not at all above the second.
_SHARP, _BLUNT = 1.10, 1.15


def follow_poles(point: Float[Array, " n"], problem: Problem) -> Problem:
    """Move each frequency onto the sharpest pole in its cell. It keeps its weight (6.14)."""
    named, frequencies = zero_pole.unpack(point, problem), problem.goal.frequencies
    if problem.aim is None or not len(named.angles):
        return problem
    radii = named.poles[: len(named.angles), None]
    count = jnp.where(
        problem.evidence.observations > 0, problem.evidence.observations, 2 * len(frequencies)
    )
    half_cell = np.pi / count.astype(frequencies.dtype)
    distance = zero_pole.folded(named.angles)[:, None] - frequencies
    pull = _transition(2 * (1.5 - jnp.abs(distance) / half_cell))
    pull *= _transition((_BLUNT - 1 / jnp.maximum(radii, 0.5)) / (_BLUNT - _SHARP))
    strongest = jnp.argmax(pull * radii, 0)[None]
    moved = frequencies + jnp.take_along_axis(pull * distance, strongest, 0)[0]
    return replace(problem, goal=_lay_out_at(problem.aim, moved, problem.plan))


@partial(jax.custom_jvp, nondiff_argnums=(2,))
def _lay_out_at(aim: Aim, frequencies: Array, plan: Plan) -> Goal:
    return lay_out(aim, frequencies, plan)


@_lay_out_at.defjvp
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


def _transition(place: Array) -> Array:
    """Rise from 0 to 1 between those places, with every derivative continuous (6.19)."""
    inside = jnp.clip(place, 1e-3, 1)
    return jnp.exp(1 + 1 / (inside * (inside - 2)))
