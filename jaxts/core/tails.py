"""Upper tails and quantiles that JAX lacks."""

from collections.abc import Callable

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jax.scipy.special import betainc, betaln, gammaincc
from jaxtyping import Array, ArrayLike

from jaxts.core.backend.platform import by_platform

_HALVINGS = 40
_NODES, _REACH, _NEWTON_STEPS = 48, 9, 7


def chi_square_tail(statistic: Array, freedom: ArrayLike) -> Array:
    """Return the chance that a χ² variable exceeds `statistic`."""
    # The density may be infinite at zero.
    above_zero = jnp.maximum(statistic, jnp.finfo(statistic.dtype).eps)
    return gammaincc(jnp.asarray(freedom, statistic.dtype) / 2, above_zero / 2)


def f_tail(statistic: Array, numerator: Array, denominator: Array) -> Array:
    """Return the chance that an F variable exceeds `statistic`."""
    return beta_tail(1 / (1 + numerator * statistic / denominator), numerator / 2, denominator / 2)


def beta_tail(complement: Array, a: ArrayLike, b: ArrayLike) -> Array:
    """Return the chance that a ``Beta(a, b)`` variable exceeds ``1 - complement``."""
    dtype, limits = complement.dtype, jnp.finfo(complement.dtype)
    inside = jnp.clip(complement, limits.tiny**0.5, 1 - limits.eps)
    return _incomplete_beta(
        *jnp.broadcast_arrays(jnp.asarray(b, dtype), jnp.asarray(a, dtype), inside)
    )


@jax.custom_jvp
def _incomplete_beta(a: Array, b: Array, x: Array) -> Array:
    # JAX iterates until all entries have converged, which would let neighbours move the last bit.
    return by_platform(betainc, betainc, a, b, x)


@_incomplete_beta.defjvp
def _incomplete_beta_jvp(primals: tuple[Array, ...], tangents: tuple[Array, ...]) -> tuple:
    """JAX has no derivative in the parameters. That in `a` is a central difference; b is fixed."""
    (a, b, x), (a_tangent, _, x_tangent) = primals, tangents
    step = a * jnp.finfo(x.dtype).eps ** 0.25
    slope = (_incomplete_beta(a + step, b, x) - _incomplete_beta(a - step, b, x)) / (2 * step)
    density = jnp.exp((a - 1) * jnp.log(x) + (b - 1) * jnp.log1p(-x) - betaln(a, b))
    return _incomplete_beta(a, b, x), slope * a_tangent + density * x_tangent


def any_of(chance: Array, tests: Array) -> Array:
    """Return the chance that any of so many independent `tests` is as extreme."""
    return -jnp.expm1(tests * jnp.log1p(-jnp.minimum(chance, 1 - jnp.finfo(chance.dtype).eps)))


def upper_quantile(tail: Callable[[Array], Array], chance: Array, limit: ArrayLike) -> Array:
    """Return the point between 0 and `limit` at which a falling `tail` equals `chance`."""
    chance, width = lax.stop_gradient((chance, jnp.asarray(limit, chance.dtype)))

    def halve(_: int, state: tuple[Array, Array]) -> tuple[Array, Array]:
        low, width = state[0], state[1] / 2
        return jnp.where(tail(low + width) > chance, low + width, low), width

    low = jnp.zeros(jnp.broadcast_shapes(chance.shape, width.shape), chance.dtype)
    return lax.fori_loop(0, _HALVINGS, halve, (low, width))[0]


def student_quantile(chance: Array, df: Array) -> Array:
    """Return the t-value that is exceeded in size with this chance, for one number of each.

    With ``z² = df ln(1 + t² / df)``, z has a density proportional to
    ``z exp(-z² / 2) / √(1 - exp(-z² / df))``. That is nearly normal at any `df`, so Gauss-Legendre
    quadrature gives its tail, and Newton's method on the tail's logarithm converges at once.
    """
    nodes, weights = (one.astype(df.dtype) for one in np.polynomial.legendre.leggauss(_NODES))

    def density(z: Array, offset: Array) -> Array:
        """Return it at ``z + offset``, times ``exp(z² / 2)``."""
        x = z + offset
        return x * jnp.exp(-offset * (z + offset / 2)) * lax.rsqrt(-jnp.expm1(-(x**2) / df))

    def tail(z: Array) -> Array:
        reach = jnp.sqrt(z**2 + _REACH**2) - z
        return reach * jnp.sum(weights * density(z, reach * (nodes + 1) / 2)) / 2

    def step(_: int, z: Array) -> Array:
        area = tail(z)
        return z + (jnp.log(area) - z**2 / 2 - wanted) * area / density(z, 0 * z)

    wanted = jnp.log(chance * tail(0 * df))
    z = lax.fori_loop(0, _NEWTON_STEPS, step, jnp.sqrt(-2 * jnp.log(chance)) + 0 * df)
    return jnp.sqrt(df * jnp.expm1(z**2 / df))
