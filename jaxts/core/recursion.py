"""The recursion ``y[t] = x[t] + rate y[t - lag]``, in the form that suits each processor."""

from functools import cache, partial

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, ArrayLike, Float

from jaxts.core.backend.kernels import Kernel
from jaxts.core.polynomial import delay


@partial(jax.jit, static_argnames=("lag", "reverse"))
def accumulate(
    x: Float[Array, " time"], rate: ArrayLike = 1.0, lag: int = 1, *, reverse: bool = False
) -> Float[Array, " time"]:
    """Return ``x / (1 - rate B^lag)`` with zero initial values: by default, a cumulative sum.

    With `reverse`, time runs backward.

    Examples
    --------
    >>> print(accumulate(jnp.array([8.0, 0.0, 0.0, 1.0]), 0.5))
    [8. 4. 2. 2.]
    """
    rate = jnp.asarray(rate, x.dtype)
    # As a linear solve, its derivatives of every order are recursions again.
    return lax.custom_linear_solve(
        lambda y: y - rate * delay(y, -lag if reverse else lag),
        x,
        lambda _, x: _kernel(lag, reverse)(x, rate)[0],
        lambda _, x: _kernel(lag, not reverse)(x, rate)[0],
    )


def recur(x: Array, rate: ArrayLike = 1.0, *, reverse: bool = False) -> Float[Array, " time"]:
    """Do the work of `accumulate` at lag one, where no derivative is wanted. It traces faster."""
    return _kernel(1, reverse)(x, jnp.asarray(rate, x.dtype))[0]


@cache
def _kernel(lag: int, reverse: bool) -> Kernel:
    def by_doubling(x: Array, rate: Array) -> tuple[Array]:
        # 1 / (1 - z) = (1 + z)(1 + z²)(1 + z⁴)...
        reach = lag
        while reach < len(x):
            x += rate * delay(x, -reach if reverse else reach)
            rate, reach = rate * rate, 2 * reach
        return (x,)

    def by_loop(x: Array, rate: Array) -> tuple[Array]:
        def step(last: Array, values: Array) -> tuple[Array, Array]:
            total = values + rate * last
            return total, total

        cycles = jnp.pad(x, ((0, -len(x) % lag), (0, 0))).reshape(-1, lag, len(rate))
        start = jnp.zeros(cycles.shape[1:], x.dtype)
        return (lax.scan(step, start, cycles, reverse=reverse)[1].reshape(-1, len(rate))[: len(x)],)

    return Kernel(by_doubling, by_loop, lambda x, _: (x,))
