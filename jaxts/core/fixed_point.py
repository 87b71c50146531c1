"""Fixed points of contractions, such as EM steps, with their implicit derivatives."""

from collections.abc import Callable
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import optax
from jax import lax
from jaxtyping import Array, Bool

from jaxts.core.minimize import descend

_MAX_STEPS = 600
_LONGEST_LEAP = 50


def leaping() -> optax.GradientTransformationExtraArgs:
    """Two plain steps, then one as long as the last two residuals suggest.

    The plain steps damp the quick directions, so that the leap sees only the slow ones.
    """

    def init(point: Any) -> Any:
        return jnp.zeros_like(point), jnp.array(0)

    def update(residual: Any, state: Any, _point: Any = None, **_: Any) -> tuple[Any, Any]:
        last, steps = state
        shrinkage = jnp.sum(last * (last - residual)) / jnp.sum(last**2)
        leap = 1 / jnp.clip(shrinkage, 1 / _LONGEST_LEAP, 1)
        is_due = (steps % 3 == 2) & (shrinkage > 0)
        return -jnp.where(is_due, leap, 1) * residual, (residual, steps + 1)

    return optax.GradientTransformationExtraArgs(init, update)


def fixed_point(
    step: Callable[[Array, Any], Array], start: Array, data: Any, size: Array | float
) -> tuple[Array, Bool[Array, ""]]:
    """Return the point that ``step(point, data)`` leaves in place, and whether it was reached.

    `size` is the norm beside which a move counts as small. The point is differentiable in `data`.
    """
    start, fixed, size = lax.stop_gradient((start, data, size))
    point, converged = _iterate(lambda point: step(point, fixed), start, size)
    return _at_fixed_point(step, point, data), converged


def _iterate(step: Callable[[Array], Array], start: Array, size: Any) -> tuple[Array, Array]:
    precision = float(jnp.finfo(start.dtype).eps)
    last = descend(
        lambda point: (point - step(point), {}),
        start,
        leaping(),
        lambda slope, _: slope <= precision ** (2 / 3) * size,
        _MAX_STEPS,
    )
    return last.point, last.slope <= precision ** (1 / 3) * size


@partial(jax.custom_jvp, nondiff_argnums=(0,))
def _at_fixed_point(step: Callable[[Array, Any], Array], point: Array, data: Any) -> Array:
    return point


@_at_fixed_point.defjvp
def _follow(step: Callable[[Array, Any], Array], primals: Any, tangents: Any) -> tuple[Any, Any]:
    (point, data), (_, data_tangent) = primals, tangents
    point = _at_fixed_point(step, point, data)
    _, push = jax.jvp(partial(step, point), (data,), (data_tangent,))
    _, linear = jax.linearize(lambda moved: step(moved, data), point)

    def solve(operator: Callable[[Array], Array], target: Array) -> Array:
        size = jnp.linalg.norm(target)
        return _iterate(lambda guess: guess + target - operator(guess), target, size)[0]

    return point, lax.custom_linear_solve(lambda move: move - linear(move), push, solve, solve)
