"""Where the search for a zero-pole filter begins."""

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from jaxts.dfa import zero_pole
from jaxts.dfa.problem import Problem

# The first section's zero radius, pole radius and angle over the centre of the pass band; the other
# sections' zero and pole radii; the gain over the target's.
_TABLE = np.array(
    [
        [0.50, 0.85, 0.75, 0.90, 0.80, 1.0],
        [0.75, 0.92, 1.50, 0.80, 0.90, 1.0],
        [0.15, 0.60, 0.40, 0.60, 0.50, 1.0],
        [0.92, 0.80, 2.60, 0.95, 0.70, 1.0],
    ]
)
_LOW, _HIGH = np.array([0.1, 0.5, 0.3, 0.5, 0.5, 0.5]), np.array([0.95, 0.93, 3, 0.97, 0.93, 1.5])
_LAST_ANGLE = 3.0  # at π itself, the angle's derivative vanishes


def starting_points(problem: Problem) -> Float[Array, "starts n"]:
    """Put the first section's pole in the pass band, and spread the others up to π."""
    design, goal = zero_pole.design_of(problem), problem.goal
    free = zero_pole.free_sections(problem)
    zero, pole, angle, other_zeros, other_poles, gain = _rows(design.starts).T[..., None]
    first = np.arange(design.pairs) == 0 if free else np.zeros(design.pairs, bool)
    radii = np.hstack(
        [np.where(first[:free], zero, other_zeros), np.where(first, pole, other_poles)]
    )
    turns = np.arccos(1 - 2 * np.minimum(radii / zero_pole.radius_bounds(problem), 0.97))

    passed = goal.amplitude**2 * (goal.frequencies < np.pi)
    centre = jnp.sum(passed * goal.frequencies) / jnp.maximum(passed.sum(), 1e-9)
    spread = np.minimum(np.linspace(0, np.pi, free), _LAST_ANGLE)
    angles = jnp.where(first[:free], jnp.clip(angle * centre, 0.02, _LAST_ANGLE), spread)
    # A target that removes the level would start with no gain, where no section has any effect.
    gain = gain * jnp.where(jnp.abs(goal.level) < 0.1, 0.1, goal.level) - goal.level
    factor = np.zeros((design.starts, int(problem.plan.hybrid)))
    return jnp.hstack([turns, angles, gain, factor]).astype(goal.level.dtype)


def _rows(count: int) -> np.ndarray:
    """Continue the table with a Kronecker sequence, which fills the box evenly."""
    shares = np.arange(1, count + 1)[:, None] * np.sqrt([2, 3, 5, 7, 11, 13]) % 1
    return np.vstack([_TABLE, _LOW + shares * (_HIGH - _LOW)])[:count]
