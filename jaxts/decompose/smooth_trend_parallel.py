"""The recursions of `smooth_trend` in O(log T) dependent steps, for accelerators.

Write the precision of the level and the slope as ``[[a, -b], [-b, c]] / w``, and its determinant
as ``d / w``. Then a date acts on ``(w, a, b, c, d)`` by a matrix with no negative entry, so here
too no precision is subtracted from another. Given the precisions, the estimates are linear.
"""

import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Bool, Float

from jaxts.core.polynomial import shifted
from jaxts.filters.parallel import product, propagate

_W, _A, _B, _C, _D = _UNITS = np.eye(5)
# The slope joins the level, then takes a shock of variance 1 / λ, and then the level is observed.
_ADVANCE = np.array([_W, _A, _A + _B, _A + 2 * _B + _C, _D])
_SHOCK = (np.outer(_W, _C) + np.outer(_A, _D)) @ _ADVANCE
_OBSERVE = np.outer(_A, _W) + np.outer(_D, _C)


def estimate(
    y: Float[Array, " time"], seen: Bool[Array, " time"], smoothing: Array
) -> tuple[Float[Array, " time"], Bool[Array, " time"], Float[Array, " time"]]:
    """Return the one-sided trend, where the data so far determine it, and what later data add."""
    gain, coupling, persistence = _weights(seen, smoothing)
    # Measured from the latest observation, the level rounds like the cycle, not like y.
    anchor = y[lax.cummax(jnp.where(seen, jnp.arange(len(y)), 0))]
    drop = shifted(anchor, 1) - anchor
    kept, turn = 1 - gain, -coupling * gain
    moves = _matrices(kept, kept, turn, 1 + turn)
    level, slope = propagate(moves, jnp.stack([kept * drop, turn * drop], -1)).T
    correction = -gain * (drop + shifted(slope, 1) + shifted(level, 1))

    passed = coupling * (1 - persistence)
    moves = _matrices(1 - passed, -persistence, passed, persistence)
    pulses = jnp.stack([(1 - coupling) * correction, coupling * correction], -1)
    revisions = jnp.pad(propagate(moves, pulses, reverse=True)[1:, 0], (0, 1))
    return anchor + level, seen | (jnp.cumsum(seen) > 1), revisions


def _weights(seen: Bool[Array, " time"], smoothing: Array) -> tuple[Array, Array, Array]:
    """Return each date's gain of the level, coupling and persistence."""
    dtype = smoothing.dtype
    # The entries span many orders of magnitude. Three things keep them inside float32: a floor on
    # λ, below which the trend moves by less than rounding; a unit of precision; a large scale.
    scale = float(jnp.finfo(dtype).max) ** 0.25
    smoothing += lax.stop_gradient(jnp.maximum(1 / scale - smoothing, 0))
    unit = jnp.minimum(lax.stop_gradient(smoothing), 1)
    variance = unit / smoothing
    same, advance, shock, observe = (x.astype(dtype) for x in (_UNITS, _ADVANCE, _SHOCK, _OBSERVE))
    steps = product(same + seen[:, None, None] * observe / unit, (advance + variance * shock)[None])
    begun = jnp.cumsum(seen) > 0

    def combine(first: Array, then: Array) -> Array:
        both = product(then, first)
        both *= scale / lax.stop_gradient(both).sum((1, 2), keepdims=True)
        # This changes no value. It keeps the common factor's growth out of the derivative.
        return both * (scale / both.sum((1, 2), keepdims=True))

    states = lax.associative_scan(combine, jnp.where(begun[:, None, None], steps, same))[..., 0]
    _, a, b, c, d = (states / states[:, :1]).T
    # Up to the first observation nothing is known of the slope.
    sloped = shifted(begun, 1)
    coupling = b / jnp.where(sloped, c, 1)
    gain = jnp.where(seen & sloped, c / jnp.where(seen & sloped, unit * d, 1), seen)
    return gain, coupling, 1 / (1 + variance * shifted(a + 2 * b + c, 1))


def _matrices(*by_rows: Float[Array, " time"]) -> Float[Array, "time 2 2"]:
    return jnp.stack(by_rows, -1).reshape(-1, 2, 2)
