"""Series without gaps: the Schur algorithm, in O(T m) for ARMA and O(T²) for ARFIMA.

Filtered by the AR polynomial φ, the differences have a covariance with m + 1 bands, where m is the
longer of the two polynomials' degrees. With γ the autocovariances, ``U = φ γ`` and
``V = U - γ[0] φ`` generate it. At each date U is that date's column of the Cholesky factor, and a
hyperbolic rotation of U and V gives the next.

The loops take the arrays of one series, or arrays with a last axis of series, as a `Kernel` asks.
"""

from collections.abc import Callable
from functools import cache, partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Float

from jaxts.arima.engines.protocol import Engine
from jaxts.arima.model import Model, ar_degree, ma_degree, term_counts
from jaxts.arima.params import Params
from jaxts.arima.process import autocovariances
from jaxts.arima.sample import Sample
from jaxts.core.backend.kernels import Kernel
from jaxts.core.linalg import join

# In a wider band, dispatching each step costs little beside its arithmetic.
_WIDEST_KERNEL = 32

State = tuple[Array, Array, Array]
"""U, V one date ahead, and the predictions of the next dates."""


class Schur(Engine):
    """A loop over time, on vectors as long as the band is wide."""

    queue = 32

    @staticmethod
    def suits(model: Model) -> bool:
        """Take any model."""
        return True

    @staticmethod
    @jax.jit
    def evaluate(params: Params, x: Float[Array, " time"], sample: Sample) -> tuple[Array, Array]:
        """Return ``xᵀKx`` and ``ln det Γ``."""
        squares, log_det = _run(_forms, params, x, sample)
        return squares, log_det

    @staticmethod
    @jax.jit
    def residuals(params: Params, x: Float[Array, " time"], sample: Sample) -> Array:
        """Return the one-step errors scaled to equal variance, with zeros where there are none."""
        return sample.differences.to_dates(_run(_residuals, params, x, sample)[0], len(x))


def color(params: Params, model: Model, noise: Float[Array, " time"]) -> Float[Array, " time"]:
    """Turn white noise into a stationary differenced series: the inverse of `residuals`."""
    ar, state = _begin(model, _description(params, model, len(noise)))

    def step(state: State, shock: Array) -> tuple[State, Array]:
        value = state[2][0] + shock * jnp.sqrt(state[0][0])
        return _advance(ar, state, value), value

    return lax.scan(step, state, noise)[1]


def _run(loop: Callable[..., Any], params: Params, x: Array, sample: Sample) -> Any:
    model, w = sample.model, sample.differences.apply(x)
    count = (sample.length - sample.differences.lost).astype(w.dtype)
    is_narrow = not model.fractional and _width(model) <= _WIDEST_KERNEL
    function = _kernel(loop, model) if is_narrow else partial(loop, model)
    return function(w, _description(params, model, len(w)), count)


@cache
def _kernel(loop: Callable[..., Any], model: Model) -> Kernel:
    form = partial(loop, model)
    return Kernel(form, form, lambda w, *_: ((), ()) if loop is _forms else (w,))


def _forms(model: Model, w: Array, description: Array, count: Array) -> tuple[Array, Array]:
    ar, first = _begin(model, description)

    def step(now: tuple[State, Array, Array, Array], value: Array) -> tuple[Any, None]:
        state, left, squares, log_det = now
        variance = jnp.where(left > 0, state[0][0], 1)
        squares += jnp.where(left > 0, value - state[2][0], 0) ** 2 / variance
        return (_advance(ar, state, value), left - 1, squares, log_det + jnp.log(variance)), None

    zero = jnp.zeros_like(count)
    return lax.scan(step, (first, count, zero, zero), w)[0][2:]


def _residuals(model: Model, w: Array, description: Array, count: Array) -> tuple[Array]:
    ar, first = _begin(model, description)

    def step(now: tuple[State, Array], value: Array) -> tuple[Any, Array]:
        state, left = now
        error = jnp.where(left > 0, (value - state[2][0]) * lax.rsqrt(state[0][0]), 0)
        return (_advance(ar, state, value), left - 1), error

    return (lax.scan(step, (first, count), w)[1],)


def _advance(ar: Array | None, state: State, value: Array) -> State:
    """Take in one date's value, and move one date on."""
    forward, backward, predictions = state
    weight = (value - predictions[0]) / forward[0]
    predictions = predictions if ar is None else predictions - _times(value, ar)
    return _rotate(forward, backward, predictions + _times(weight, forward))


def _rotate(forward: Array, backward: Array, rest: Array) -> State:
    """Rotate the first of `backward` away, and shift it and the `rest` up."""
    reflection = backward[0] / forward[0]
    turned = backward - _times(reflection, forward)
    return forward - _times(reflection, backward), _shift(turned, -1), _shift(rest, -1)


def _description(params: Params, model: Model, length: int) -> Array:
    """Return the ARMA coefficients, or under long memory the autocovariances."""
    if model.fractional:
        return autocovariances(params, model, length)
    # The spare zero keeps the vector of white noise from being empty.
    return join(*(getattr(params, name) for name in term_counts(model)), 0 * params.d[None])


def _begin(model: Model, description: Array) -> tuple[Array | None, State]:
    """Return φ, unless it is 1, and the state at the first date."""
    if model.fractional:
        return None, (description, _shift(description, -1), jnp.zeros_like(description))
    counts, width = term_counts(model), _width(model)
    firsts = dict(zip(counts, np.cumsum([0, *counts.values()]), strict=False))
    unit = jnp.zeros((width, *description.shape[1:]), description.dtype).at[0].set(1)

    def times(name: str, x: Array, direction: int) -> Array:
        """Multiply by the AR or MA polynomial in the lag, or for direction -1 in the lead."""
        for part, step in ((name, direction), (f"seasonal_{name}", direction * model.period)):
            terms = sum(
                _times(description[firsts[part] + lag], _shift(x, (lag + 1) * step))
                for lag in range(counts[part])
            )
            x = x - terms if name == "ar" else x + terms
        return x

    # The MA part's autocovariances from lag m down to lag 0.
    covariances = times("ma", times("ma", unit[::-1], -1), 1)
    if not ar_degree(model):
        return None, (covariances[::-1], _shift(covariances[::-1], -1), jnp.zeros_like(unit))
    ar = times("ar", unit, 1)
    causal = _causal_part(ar, covariances * (1 - unit[::-1] / 2))
    half = _times(causal[0], ar)
    return ar, (causal + half, _shift(causal - half, -1), jnp.zeros_like(unit))


def _causal_part(ar: Array, covariances: Array) -> Array:
    """Return u with ``u / φ = γ[0] / 2 + γ[1] B + ...``, by Tunnicliffe Wilson's (1979) recursion.

    It solves ``u(B) φ(F) + u(F) φ(B) = θ(B) θ(F)``, lowering φ's degree one step at a time. The
    MA `covariances` run from the longest lag down, with half of that at lag 0.
    """

    def lower(state: State, _: None) -> tuple[State, tuple[Array, Array]]:
        forward, backward, rest = state
        reflection, weight = backward[0] / forward[0], rest[0] / forward[0]
        return _rotate(forward, backward, rest - _times(weight, forward)), (reflection, weight)

    def raise_again(state: State, step: tuple[Array, Array]) -> tuple[State, None]:
        (forward, backward, last), (reflection, weight) = state, step
        return (
            forward - _times(reflection, backward) + _times(weight, last),
            _shift(backward - _times(reflection, forward) + _times(weight, unit), 1),
            _shift(last, 1),
        ), None

    unit = jnp.zeros_like(ar).at[0].set(1)
    steps = lax.scan(lower, (ar, ar[::-1], covariances), length=len(ar))[1]
    zero = jnp.zeros_like(ar)
    return lax.scan(raise_again, (zero, zero, unit), steps, reverse=True)[0][0]


def _width(model: Model) -> int:
    return max(ar_degree(model), ma_degree(model)) + 1


def _shift(x: Array, places: int) -> Array:
    """Move `x` along its first axis, with zeros coming in."""
    return lax.pad(x, np.zeros((), x.dtype), [(places, -places, 0)] + [(0, 0, 0)] * (x.ndim - 1))


def _times(number: Array, x: Array) -> Array:
    """Multiply. Stacked, the number's cotangent is a chain of sums, which a kernel can hold."""
    return x * (jnp.stack([number] * len(x)) if len(x) <= _WIDEST_KERNEL else number)
