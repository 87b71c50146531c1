"""Derivatives for values that were found by iteration."""

from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Float

from jaxts.core.definite import invert_definite
from jaxts.core.elimination import solve
from jaxts.core.linalg import dot, identity_like, restrict

T = TypeVar("T")


@partial(jax.custom_jvp, nondiff_argnums=(0, 3))
def at_minimum(
    objective: Callable[[Array, Any], Array], point: Float[Array, " n"], data: Any, ridge: float = 0
) -> Float[Array, " n"]:
    """Return `point`, a minimum of ``objective(point, data)``, as a function of `data`.

    Its derivatives of every order follow from the implicit function theorem:
    ``d point = -Hessian⁻¹ d gradient``. Where the Hessian is not positive definite there is no
    isolated minimum to follow, and they are zero, unless adding `ridge` to its diagonal mends it.
    """
    return point


@at_minimum.defjvp
def _follow_minimum(
    objective: Callable[[Array, Any], Array], ridge: float, primals: Any, tangents: Any
) -> tuple[Array, Array]:
    (point, data), (_, data_tangent) = primals, tangents
    if not len(point):
        return point, jnp.zeros_like(point)
    point = at_minimum(objective, point, data, ridge)
    gradient = jax.grad(objective)
    hessian = jax.jacfwd(gradient)(point, data)
    # A coordinate that the objective ignores stays where it is.
    inverse, definite = invert_definite(restrict(hessian, jnp.diag(hessian) != 0))
    if ridge:
        damped, mended = invert_definite(hessian + ridge * identity_like(hessian))
        inverse, definite = jnp.where(definite, inverse, damped), definite | mended
    _, shift = jax.jvp(partial(gradient, point), (data,), (data_tangent,))
    return point, -dot(inverse * definite, shift)


@partial(jax.custom_jvp, nondiff_argnums=(0,))
def at_root(
    condition: Callable[[Array, Any], Array], point: Float[Array, " n"], data: Any
) -> Float[Array, " n"]:
    """Do the work of `at_minimum` for a point at which ``condition(point, data)`` is zero."""
    return point


@at_root.defjvp
def _follow_root(
    condition: Callable[[Array, Any], Array], primals: Any, tangents: Any
) -> tuple[Array, Array]:
    (point, data), (_, data_tangent) = primals, tangents
    if not len(point):
        return point, jnp.zeros_like(point)
    point = at_root(condition, point, data)
    _, linear = jax.linearize(condition, point, data)
    still = jax.tree.map(_zero_tangent, data)
    jacobian = jax.vmap(lambda direction: linear(direction, still), out_axes=1)(
        jnp.eye(len(point), dtype=point.dtype)
    )
    regular = jnp.isfinite(solve(lax.stop_gradient(jacobian), jnp.ones_like(point))).all()
    shift = linear(jnp.zeros_like(point), data_tangent)
    return point, -solve(jnp.where(regular, jacobian, identity_like(jacobian)), regular * shift)


def _zero_tangent(leaf: Array) -> Any:
    is_float = jnp.issubdtype(leaf.dtype, jnp.inexact)
    return jnp.zeros_like(leaf) if is_float else np.zeros(leaf.shape, jax.dtypes.float0)


@partial(jax.custom_jvp, nondiff_argnums=(0,))
def already_computed(function: Callable[[Any], T], value: T, data: Any) -> T:
    """Return `value`, which equals ``function(data)``. `function` runs only for derivatives."""
    return value


@already_computed.defjvp
def _differentiate(
    function: Callable[[Any], Array], primals: Any, tangents: Any
) -> tuple[Array, Array]:
    (value, data), (_, data_tangent) = primals, tangents
    return already_computed(function, value, data), jax.jvp(function, (data,), (data_tangent,))[1]
