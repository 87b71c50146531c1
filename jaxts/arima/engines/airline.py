"""Series without gaps under the airline model and its kin: exact, in O(T) at any period.

Write the differences as ``w = (1 + θB) u``, with ``u = (1 + ΘB^s) e``. They fix u up to its value
before the first date: ``u = ũ + u₀h``, where ũ and h obey one recursion. The seasons of u are
independent MA(1) series. With ``d[k] = 1 + Θ² + ... + Θ^2k``, their one-step errors in cycle k are::

    ε[k] = f[k] / √(d[k] d[k+1]),    f[k] = d[k] u[k] - Θ f[k-1]

Integrating u₀ out is then a regression of ε(ũ) on ε(h).
"""

from functools import cache, partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jax.custom_derivatives import SymbolicZero
from jaxtyping import Array, Float

from jaxts.arima.engines import airline_loops
from jaxts.arima.model import Model, ar_degree
from jaxts.arima.params import Params
from jaxts.arima.sample import Sample
from jaxts.core.kernels import Kernel
from jaxts.core.linalg import dot
from jaxts.core.polynomial import delay
from jaxts.core.recursion import accumulate


def applies(model: Model) -> bool:
    """Tell whether the model has no terms but one MA term and one seasonal MA term at most."""
    return max(model.order[2], model.seasonal[2]) <= 1 and not (
        ar_degree(model) or model.fractional
    )


@jax.jit
def evaluate(params: Params, x: Float[Array, " time"], sample: Sample) -> tuple[Array, Array]:
    """Return ``xᵀKx`` and ``ln det Γ``."""
    return _forms(*_arguments(params, x, sample))


@jax.jit
def residuals(params: Params, x: Float[Array, " time"], sample: Sample) -> Float[Array, " time"]:
    """Return the one-step errors scaled to equal variance, with zeros where there are none."""
    period, *arguments = _arguments(params, x, sample)
    kernel = Kernel(
        partial(_residuals, period), partial(airline_loops.residuals, period), lambda w, *_: (w,)
    )
    return sample.differences.to_dates(kernel(*arguments)[0][1:], len(x))


def _arguments(params: Params, x: Array, sample: Sample) -> tuple[int, Array, Array, Array]:
    """Return the period, w after a zero and in whole cycles, θ and Θ, and how many u there are."""
    period = sample.model.period if sample.model.seasonal[2] else 1
    w = sample.differences.apply(x)
    count = sample.length - sample.differences.lost + 1
    ma = jnp.stack([params.ma.sum(), params.seasonal_ma.sum()])
    return period, delay(w, 1, (len(w) // period + 1) * period), ma, count.astype(x.dtype)


def _errors(period: int, w: Array, ma: Array, count: Array) -> tuple[Array, Array, Array]:
    """Return ε(ũ), ε(h) and the log determinant of the covariance of u."""
    d = accumulate(jnp.ones(len(w) + period, w.dtype), ma[1] ** 2, period)
    now, then, inside = d[: len(w)], d[period:], np.arange(len(w)) < count

    def errors(w: Array) -> Array:
        return accumulate(now * accumulate(w, -ma[0]), -ma[1], period)

    scaled = jax.vmap(errors)(jnp.stack([w, np.eye(1, len(w), dtype=w.dtype)[0]]))
    scaled *= inside * lax.rsqrt(now * then)
    return *scaled, jnp.sum(inside * jnp.log(then / now))


def _residuals(period: int, *arguments: Array) -> tuple[Array]:
    errors, of_start, _ = _errors(period, *arguments)
    information, overlap = jax.vmap(accumulate)(of_start * jnp.stack([of_start, errors]))
    surprise = errors[1:] - of_start[1:] * overlap[:-1] / information[:-1]
    return (delay(surprise * jnp.sqrt(information[:-1] / information[1:]), 1, len(errors)),)


def _slopes(period: int, w: Array, ma: Array, count: Array) -> tuple[Array, Array, Array]:
    """Return the two forms, ``Γ⁻¹w``, and each form's derivatives by θ and Θ."""

    def forms(w: Array, ma: Array) -> Array:
        errors, of_start, log_det = _errors(period, w, ma, count)
        information = jnp.sum(of_start**2)
        squares = jnp.sum((errors - jnp.sum(of_start * errors) / information * of_start) ** 2)
        return jnp.stack([squares, log_det + jnp.log(information)])

    values, pull_back = jax.vjp(forms, w, ma)
    by_w, by_ma = jax.vmap(pull_back)(jnp.eye(2, dtype=w.dtype))
    return values, by_w[0] / 2, by_ma


@cache
def _kernel(period: int, results: int) -> Kernel:
    """Return a kernel for the first `results` of `_slopes`, which spares the work of the rest."""
    return Kernel(
        lambda *arguments: _slopes(period, *arguments)[:results],
        lambda *arguments: airline_loops.slopes(period, *arguments)[:results],
        lambda w, *_: ((2,), w, (2, 2))[:results],
    )


@partial(jax.custom_jvp, nondiff_argnums=(0,))
def _forms(period: int, w: Array, ma: Array, count: Array) -> tuple[Array, Array]:
    squares, log_det = _kernel(period, 1)(w, ma, count)[0]
    return squares, log_det


def _forms_jvp(period: int, primals: Any, tangents: Any) -> tuple[Any, Any]:
    by_w, by_ma = (not isinstance(tangent, SymbolicZero) for tangent in tangents[:2])
    values, weighted, *slopes = _kernel(period, 2 + by_ma)(*primals)
    squares, log_det = jnp.sum(slopes[0] * tangents[1], axis=1) if by_ma else jnp.zeros_like(values)
    if by_w:
        squares += 2 * dot(weighted, tangents[0])
    return tuple(values), (squares, log_det)


_forms.defjvp(_forms_jvp, symbolic_zeros=True)
