"""The one optimisation loop, and the optax transformation that it runs by default."""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import optax
from jax import lax
from jaxtyping import Array, Bool, Float

from jaxts.core.batch import varying, where
from jaxts.core.definite import square_root
from jaxts.core.linalg import dot
from jaxts.core.records import record

_MAX_STEPS = 200
_MAX_STEPS_OF_OTHERS = 5000
_FIRST_RADIUS, _MAX_RADIUS = 0.4, 1.0
# A gradient this small leaves a log-likelihood of n observations about n / 10^7 short.
_ACCEPTABLE_GRADIENT = 5e-4


@record
class _SecantState:
    point: Array
    value: Array
    gradient: Array
    inverse_curvature: Array
    radius: Array


def secant_scoring() -> optax.GradientTransformationExtraArgs:
    """Fisher scoring with BFGS corrections, for coordinates whose information is the identity.

    Each step costs one gradient and there is no line search, so the series of a batch stay in
    step. A step that raises the objective is taken back, and the next one is shorter.
    """

    def init(point: Any) -> Any:
        value, radius = (jnp.array(number, point.dtype) for number in (jnp.inf, _FIRST_RADIUS))
        identity = jnp.eye(len(point), dtype=point.dtype)
        return _SecantState(point, value, jnp.zeros_like(point), identity, radius)

    def update(gradient: Any, best: Any, point: Any = None, **extra: Any) -> tuple[Any, Any]:
        value, moved = extra["value"], point - best.point
        distance = jnp.linalg.norm(moved)
        rounding = 64 * jnp.finfo(point.dtype).eps * (1 + jnp.abs(value))
        improved = (value <= best.value + rounding) & jnp.isfinite(value + gradient.sum())
        inverse = _learn_curvature(best.inverse_curvature, moved, gradient - best.gradient)
        wider = jnp.clip(2 * distance, best.radius, _MAX_RADIUS)
        best = where(
            improved,
            _SecantState(point, value, gradient, inverse, wider),
            _SecantState(best.point, best.value, best.gradient, inverse, distance / 3),
        )
        step = -dot(inverse, best.gradient)
        length = jnp.linalg.norm(step)
        step *= jnp.where(length > best.radius, best.radius / length, 1)
        return best.point + step - point, best

    return optax.GradientTransformationExtraArgs(init, update)


def _learn_curvature(inverse: Array, moved: Array, change: Array) -> Array:
    slope, image = dot(moved, change), dot(inverse, change)
    correction = (0.5 * (1 + dot(change, image) / slope) * moved - image) / slope
    updated = inverse + jnp.outer(correction, moved) + jnp.outer(moved, correction)
    # Where the objective curves downward there is nothing to learn, except to go faster.
    return jnp.where(slope > 0, updated, jnp.where(slope < 0, 2 * inverse, inverse))


@record
class Progress:
    """Where the loop stands. `slope` is the length of the last gradient."""

    point: Array
    optimizer_state: Any
    steps: Array
    slope: Array
    running: Array


def descend(
    evaluate: Callable[[Array], tuple[Array, dict[str, Any]]],
    start: Float[Array, " n"],
    transformation: optax.GradientTransformationExtraArgs,
    finished: Callable[[Array, Array], Array],
    max_steps: int,
    needed: Bool[Array, ""] | bool = True,
) -> Progress:
    """Apply an optax transformation until ``finished(slope, length of the step)``.

    `evaluate` returns the gradient at a point, and the extra arguments of the transformation.
    """

    def step(now: Progress) -> Progress:
        gradient, extra = evaluate(now.point)
        update, state = transformation.update(gradient, now.optimizer_state, now.point, **extra)
        slope, distance = jnp.linalg.norm(gradient), jnp.linalg.norm(update)
        running = ~finished(slope, distance) & jnp.isfinite(distance) & (now.steps + 1 < max_steps)
        return Progress(now.point + update, state, now.steps + 1, slope, running)

    slope = jnp.zeros((), start.dtype)
    first = Progress(start, transformation.init(start), jnp.array(0), slope, jnp.asarray(needed))
    return lax.while_loop(lambda now: now.running, step, varying(first, first.running))


def minimize(
    objective: Callable[[Float[Array, " n"]], Float[Array, ""]],
    start: Float[Array, " n"],
    inverse_information: Float[Array, "n n"] | None,
    *,
    optimizer: optax.GradientTransformation | None = None,
    tolerance: float = 5e-6,
    needed: Bool[Array, ""] | bool = True,
    max_steps: int | None = None,
) -> tuple[Float[Array, " n"], Bool[Array, ""]]:
    """Return a local minimum of `objective` and whether it was reached.

    The optimiser works in coordinates that `inverse_information`, a guess at the inverse Hessian,
    makes round, or else in the given ones; `tolerance` bounds its last gradient and step there. A
    series that is not `needed` takes no step. The result has no derivative:
    `jaxts.core.implicit` gives it one.
    """
    if not len(start):
        return start, jnp.array(True)
    max_steps = max_steps or (_MAX_STEPS if optimizer is None else _MAX_STEPS_OF_OTHERS)
    transformation = optax.with_extra_args_support(optimizer or secant_scoring())
    precision = float(jnp.finfo(start.dtype).eps)
    tolerance = max(tolerance, 0.1 * precision**0.5)
    axes = None if inverse_information is None else square_root(inverse_information)

    def located(point: Array) -> Array:
        return start + (point if axes is None else dot(axes, point))

    def rescaled(point: Array) -> Array:
        return objective(located(point))

    def evaluate(point: Array) -> tuple[Array, dict[str, Any]]:
        value, gradient = jax.value_and_grad(rescaled)(point)
        return gradient, {"value": value, "grad": gradient, "value_fn": rescaled}

    def finished(slope: Array, distance: Array) -> Array:
        arrived = (slope < tolerance) & (distance < 10 * tolerance)
        # Another optimiser may stand still on purpose, as in a warm-up.
        return arrived | ((distance < 0.01 * tolerance) & (optimizer is None))

    last = descend(evaluate, jnp.zeros_like(start), transformation, finished, max_steps, needed)
    acceptable = max(_ACCEPTABLE_GRADIENT, 10 * precision**0.5)
    return located(last.point), last.slope < acceptable
