"""Levenberg and Marquardt's method, for objectives that are mostly a sum of squares."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import jax.numpy as jnp
import optax
from jaxtyping import Array, Bool, Float

from jaxts.core.batch import where
from jaxts.core.definite import solve_definite
from jaxts.core.linalg import dot, identity_like
from jaxts.core.minimize import descend
from jaxts.core.records import record

Expansion = Callable[[Array], tuple[Array, Array, Array]]
"""Maps a point to the objective, its gradient, and a semi-definite guess at its Hessian."""

_FIRST_DAMPING, _LEAST_DAMPING = 0.3, 1e-7


@record
class Best:
    """The lowest point so far, and what is known around it."""

    point: Array
    value: Array
    gradient: Array
    curvature: Array
    correction: Array
    """What the steps have shown `curvature` to lack."""
    corrected: Array
    """Whether `correction` improved the prediction of the last step."""
    damping: Array
    promise: Array
    """The decrease that the next step is predicted to give."""


def levenberg_marquardt(tolerance: float) -> optax.GradientTransformationExtraArgs:
    """Damped Gauss-Newton steps, from the extra arguments `value` and `curvature`.

    Where residuals are large, Gauss-Newton converges only linearly. So the rest of the Hessian is
    learnt from the steps, and used while it predicts better (Dennis, Gay and Welsch 1981). A step
    that fails is taken back. The update is zero once the predicted gain is below `tolerance`.
    """

    def init(point: Any) -> Any:
        square = jnp.zeros((len(point), len(point)), point.dtype)
        endless, damping = (jnp.array(x, point.dtype) for x in (jnp.inf, _FIRST_DAMPING))
        zero = jnp.zeros_like(point)
        return Best(point, endless, zero, square, square, jnp.array(False), damping, endless)

    def update(gradient: Any, best: Any, point: Any = None, **extra: Any) -> tuple[Any, Any]:
        best = _digest(best, point, extra["value"], gradient, extra["curvature"])
        hessian = best.curvature + best.corrected * best.correction
        step = -solve_definite(hessian + best.damping * identity_like(hessian), best.gradient)
        # An indefinite correction gives NaN, which fails like any bad step.
        promise = (best.damping * dot(step, step) - dot(step, best.gradient)) / 2
        done = (promise < tolerance) | ~jnp.isfinite(best.value)
        step = jnp.where(jnp.isfinite(promise), step, -best.gradient / (1 + best.damping) / 16)
        # The last step is too small to be judged by the objective, but it wins digits of the point.
        last = best.point + jnp.where(promise < tolerance, step, 0)
        update = jnp.where(done, 0, best.point + step - point)
        return update, replace(best, point=last, promise=promise)

    return optax.GradientTransformationExtraArgs(init, update)


def _digest(best: Best, point: Array, value: Array, gradient: Array, curvature: Array) -> Best:
    """Take in the outcome of a step."""
    moved, gain = point - best.point, best.value - value
    finite = jnp.isfinite(value + gradient.sum() + curvature.sum())
    improved = (gain > 0) & finite
    plain = -dot(moved, best.gradient + dot(best.curvature, moved) / 2)
    bend = dot(best.correction, moved)
    corrected = jnp.abs(plain - dot(moved, bend) / 2 - gain) < jnp.abs(plain - gain)

    change = gradient - best.gradient
    lacking = change - dot(curvature + best.curvature, moved) / 2
    size = jnp.minimum(1, jnp.abs(dot(moved, lacking)) / (jnp.abs(dot(moved, bend)) + 1e-30))
    miss, slope = lacking - size * bend, dot(change, moved)
    half = jnp.outer(miss - dot(miss, moved) / (2 * slope) * change, change / slope)
    correction = jnp.where(
        improved & (slope > 0), size * best.correction + half + half.T, best.correction
    )

    ratio = jnp.where(jnp.isfinite(best.promise), gain / best.promise, 0.5)
    factor = jnp.where(improved, jnp.maximum(0.2, 1 - (2 * ratio - 1) ** 3), 4)
    damping = jnp.maximum(best.damping * factor, _LEAST_DAMPING)
    kept = where(
        improved,
        (point, value, gradient, curvature),
        (best.point, best.value, best.gradient, best.curvature),
    )
    return Best(*kept, correction, corrected & jnp.isfinite(best.promise), damping, best.promise)


def minimize_squares(
    expansion: Expansion,
    start: Float[Array, " n"],
    *,
    tolerance: float,
    max_steps: int,
    needed: Bool[Array, ""] | bool = True,
) -> Best:
    """Return the lowest point that `levenberg_marquardt` reaches. It has no derivative."""

    def evaluate(point: Array) -> tuple[Array, dict[str, Any]]:
        value, gradient, curvature = expansion(point)
        return gradient, {"value": value, "curvature": curvature}

    tolerance = max(tolerance, 4 * float(jnp.finfo(start.dtype).eps))
    method = levenberg_marquardt(tolerance)
    last = descend(evaluate, start, method, lambda _, step: step == 0, max_steps, needed)
    return last.optimizer_state
