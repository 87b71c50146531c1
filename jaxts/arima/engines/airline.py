"""Series without gaps under the airline model and its kin: exact, in O(T) at any period.

Write the differences as ``w = (1 + θB) u``, with ``u = (1 + ΘB^s) e``. They fix u up to its value
before the first date: ``u = ũ + u₀h``, where ũ and h obey one recursion. The seasons of u are
independent MA(1) series. With ``d[k] = 1 + Θ² + ... + Θ^2k``, their errors in cycle k are::

    ε[k] = f[k] / √(d[k] d[k+1]),    f[k] = d[k] u[k] - Θ f[k-1]

Integrating u₀ out is then a regression of ε(ũ) on ε(h). The two forms are ``xᵀKx`` and
``ln det Γ``, as `jaxts.arima.engines` defines them.
"""

from dataclasses import replace
from functools import cache, partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jax.custom_derivatives import SymbolicZero
from jaxtyping import Array, Float

from jaxts.arima.engines import airline_loops
from jaxts.arima.engines.airline_loops import Lags
from jaxts.arima.engines.protocol import Engine
from jaxts.arima.model import Model, is_airline_kin
from jaxts.arima.params import Params
from jaxts.arima.sample import Sample
from jaxts.core.backend.kernels import Kernel
from jaxts.core.linalg import dot
from jaxts.core.polynomial import delay, difference
from jaxts.core.recursion import accumulate


class Airline(Engine):
    """Two first-order recursions, whose depth on an accelerator is logarithmic."""

    queue = 8

    @staticmethod
    def suits(model: Model) -> bool:
        """Take one MA term and one seasonal MA term at most."""
        return is_airline_kin(model)

    @staticmethod
    @jax.jit
    def evaluate(params: Params, x: Float[Array, " time"], sample: Sample) -> tuple[Array, Array]:
        """Return ``xᵀKx`` and ``ln det Γ``."""
        lags, x, ma, count, gain = _arguments(params, x, sample)
        squares, log_det = _forms(lags, x, ma, count)
        return squares / gain**2, log_det + (count - 1) * jnp.log(gain**2)

    @staticmethod
    @jax.jit
    def weigh(params: Params, x: Float[Array, " time"], sample: Sample) -> Float[Array, " time"]:
        """Return ``Kx``."""
        lags, *arguments, gain = _arguments(params, x, sample)
        weighted = _kernels(lags)["weighted"](*arguments)[0] / gain**2
        if sample.terms.differences is None:
            return weighted
        return jax.linear_transpose(sample.differences.apply, x)(weighted)[0]

    @staticmethod
    @jax.jit
    def residuals(
        params: Params, x: Float[Array, " time"], sample: Sample
    ) -> Float[Array, " time"]:
        """Return the one-step errors scaled to equal variance, with zeros where there are none."""
        lags, *arguments, gain = _arguments(params, x, sample)
        errors = _kernels(lags)["residuals"](*arguments)[0] / jnp.abs(gain)
        return (
            errors
            if sample.terms.differences is None
            else sample.differences.to_dates(errors, len(x))
        )


def _arguments(params: Params, x: Array, sample: Sample) -> tuple[Any, ...]:
    """Return the lags, the series, θ and Θ, how many values of u there are, and a gain.

    A term beyond ±1 would explode. Its reciprocal gives the same covariances, but for that gain.
    """
    model, count = sample.model, sample.length - sample.differences.lost + 1
    lags = Lags(model.period if model.seasonal[2] else 1, model.differencing)
    if sample.terms.differences is not None:
        lags, x = replace(lags, differencing=()), sample.differences.apply(x)
    ma = jnp.stack([params.ma.sum(), params.seasonal_ma.sum()])
    outside = jnp.abs(ma) > 1
    gains = jnp.where(outside, ma, 1)
    return lags, x, jnp.where(outside, 1 / gains, ma), count.astype(x.dtype), gains[0] * gains[1]


def _errors(lags: Lags, x: Array, ma: Array, count: Array) -> tuple[Array, Array, Array]:
    """Return ε(ũ), ε(h) and the log determinant of the covariance of u."""
    w, period = difference(x, lags.differencing), lags.period
    size = len(w) + 1
    d = accumulate(jnp.ones(size + period, w.dtype), ma[1] ** 2, period)
    now, then, inside = d[:size], d[period:], np.arange(size) < count

    def errors(w: Array) -> Array:
        return accumulate(now * accumulate(w, -ma[0]), -ma[1], period)

    scaled = jax.vmap(errors)(jnp.stack([delay(w, 1, size), np.eye(1, size, dtype=w.dtype)[0]]))
    scaled *= inside * lax.rsqrt(now * then)
    return scaled[0], scaled[1], jnp.sum(inside * jnp.log(then / now))


def _residuals(lags: Lags, x: Array, ma: Array, count: Array) -> tuple[Array]:
    errors, of_start, _ = _errors(lags, x, ma, count)
    information, overlap = jax.vmap(accumulate)(of_start * jnp.stack([of_start, errors]))
    surprise = errors[1:] - of_start[1:] * overlap[:-1] / information[:-1]
    scaled = surprise * jnp.sqrt(information[:-1] / information[1:])
    return (delay(scaled, sum(lags.differencing), len(x)),)


def _slopes(lags: Lags, x: Array, ma: Array, count: Array) -> tuple[Array, Array, Array]:
    """Return the two forms, ``Kx``, and each form's derivatives by θ and Θ."""

    def forms(x: Array, ma: Array) -> Array:
        errors, of_start, log_det = _errors(lags, x, ma, count)
        information = jnp.sum(of_start**2)
        squares = jnp.sum((errors - jnp.sum(of_start * errors) / information * of_start) ** 2)
        return jnp.stack([squares, log_det + jnp.log(information)])

    values, pull_back = jax.vjp(forms, x, ma)
    by_x, by_ma = jax.vmap(pull_back)(jnp.eye(2, dtype=x.dtype))
    return values, by_x[0] / 2, by_ma


@cache
def _kernels(lags: Lags) -> dict[str, Kernel]:
    def kernel(definition: Any, loop: Any, shapes: Any) -> Kernel:
        return Kernel(partial(definition, lags), partial(loop, lags), shapes)

    def part(place: int) -> Any:
        return lambda *arguments: (_slopes(*arguments)[place],)

    return {
        "forms": kernel(part(0), airline_loops.forms, lambda *_: ((2,),)),
        "weighted": kernel(part(1), airline_loops.weighted, lambda x, *_: (x,)),
        "slopes": kernel(_slopes, airline_loops.slopes, lambda x, *_: ((2,), x, (2, 2))),
        "residuals": kernel(_residuals, airline_loops.residuals, lambda x, *_: (x,)),
    }


@partial(jax.custom_jvp, nondiff_argnums=(0,))
def _forms(lags: Lags, x: Array, ma: Array, count: Array) -> tuple[Array, Array]:
    squares, log_det = _kernels(lags)["forms"](x, ma, count)[0]
    return squares, log_det


def _forms_jvp(lags: Lags, primals: Any, tangents: Any) -> tuple[Any, Any]:
    by_x, by_ma = (not isinstance(tangent, SymbolicZero) for tangent in tangents[:2])
    values, weighted, slopes = _kernels(lags)["slopes"](*primals)
    squares, log_det = jnp.sum(slopes * tangents[1], axis=1) if by_ma else jnp.zeros_like(values)
    if by_x:
        squares += 2 * dot(weighted, tangents[0])
    return tuple(values), (squares, log_det)


_forms.defjvp(_forms_jvp, symbolic_zeros=True)
