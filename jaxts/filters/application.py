"""Running a filter over series."""

from typing import Any

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, ArrayLike, Bool, Float

from jaxts.core.arguments import as_choice, as_count, as_floats, as_series
from jaxts.core.backend.compiler import compiled
from jaxts.core.batch import map_series
from jaxts.core.polynomial import delay
from jaxts.filters.building import check_filter
from jaxts.filters.linear import Filter, Finite, Multivariate, ranks, screen, without_lead
from jaxts.filters.recursions import from_mirror, from_steady_state, from_zero
from jaxts.filters.transfer import in_precision

_STARTS = ("steady", "zero", "mirror", "missing")
_CHUNK = 256


def apply(
    filter: Filter | Multivariate,
    y: ArrayLike,
    *,
    start: str | None = None,
    explanatory: ArrayLike | None = None,
) -> Float[Array, "*batch time"]:
    """Filter series of shape ``(..., T)``. The batch axes of `filter` and `y` broadcast.

    The output of a causal filter at a date depends on no later value. An output is NaN where it
    needs a value that is missing or lies past the end; for a recursive filter, that is from the
    first gap on. NaN at the start is a series that begins later.

    Parameters
    ----------
    start
        What stands for the values before the first:

        - ``"steady"``, the default for a causal filter: the level, slope and seasonal pattern of
          the first values, as far as the filter's `differencing` has them, went on for ever.
        - ``"missing"``, the default for a finite filter with a lead: NaN.
        - ``"zero"``: zeros, as in SciPy's `lfilter`.
        - ``"mirror"``: the first outputs come from running on through the series reversed in time
          (Wildi, appendix D.1). They depend on later values.
    explanatory
        Shape ``(..., N, T)``: the further inputs of a multivariate filter.

    Examples
    --------
    >>> from jaxts import filters
    >>> print(filters.apply(filters.recursive([0.5], [1, -0.5]), [8, 8, 0, 0]))
    [8. 8. 4. 2.]
    """
    check_filter(filter)
    y = as_series(y)
    if start is None:
        start = "missing" if isinstance(filter, Finite) and filter.lead else "steady"
    as_choice(start, "start", _STARTS)
    if isinstance(filter, Multivariate):
        inputs = stack_inputs(y, explanatory)
        if inputs.shape[-2] != filter.weights.shape[-2]:
            raise ValueError(
                f"the filter has {filter.weights.shape[-2] - 1} explanatory series and got "
                f"{inputs.shape[-2] - 1}; pass them as explanatory=, with shape (..., N, T)"
            )
        return _apply(filter.by_input, inputs, start).sum(-2)
    if explanatory is not None:
        raise ValueError("this filter has one input; leave explanatory out, or fit with it")
    if start == "missing" and not isinstance(filter, Finite):
        raise ValueError("every output of a recursive filter needs earlier values; pass 'steady'")
    return _apply(filter, y, start)


def impulse_response(filter: Filter | Multivariate, length: int) -> Float[Array, "*batch length"]:
    """Return a filter's first `length` weights. They start at lag 0, or at its lead."""
    check_filter(filter)
    filter = filter.by_input if isinstance(filter, Multivariate) else without_lead(filter)
    dtype = jnp.result_type(*jax.tree.leaves(filter))
    return _apply(filter, jnp.eye(1, as_count(length, "length", 1), dtype=dtype)[0], "zero")


def stack_inputs(y: Array, explanatory: Any) -> Float[Array, "*batch inputs time"]:
    """Put each series above its explanatory series."""
    if explanatory is None:
        return y[..., None, :]
    others = jnp.atleast_2d(as_floats(explanatory, "explanatory")).astype(y.dtype)
    try:
        batch = jnp.broadcast_shapes(y.shape[:-1], others.shape[:-2])
    except ValueError:
        batch = None
    if batch is None or others.shape[-1] != y.shape[-1]:
        raise ValueError(
            f"explanatory has shape {others.shape} for y of shape {y.shape}; pass "
            f"(..., N, {y.shape[-1]}), with the leading axes of y or none"
        )
    parts = [jnp.broadcast_to(x, batch + x.shape[-2:]) for x in (y[..., None, :], others)]
    return jnp.concatenate(parts, axis=-2)


@compiled("start")
def _apply(filter: Filter, y: Array, start: str) -> Array:
    def one(filter: Filter, y: Array) -> Array:
        # A failed fit's NaN must stay out of the derivatives that other series share.
        filter, usable = screen(filter)
        seen, dates = jnp.isfinite(y), jnp.arange(len(y))
        first, end = jnp.argmax(~jnp.isnan(y)), jnp.max(jnp.where(seen, dates + 1, 0))
        x = _moved(jnp.where(seen, y, 0), first)
        if start == "steady":
            output = from_steady_state(filter, x)
        elif start == "mirror":
            output = from_mirror(filter, x, end - first)
        else:
            output = from_zero(filter, x)
        spoiled = ~seen & ((dates >= first) | (start == "missing"))
        known = (dates >= first) & ~_reached(filter, spoiled, start)
        if start == "mirror":
            known &= ~jnp.any(spoiled & (dates < end))
        output = delay(_moved(output, -first), -filter.lead)
        known = delay(known, -filter.lead) & (dates >= first) & usable
        return jnp.where(known, output, jnp.nan)

    filter = in_precision(filter, y.dtype)
    memory = 16 * y.dtype.itemsize * y.shape[-1]
    return map_series(one, (filter, y), (ranks(filter), 1), memory, _CHUNK)


def _moved(x: Float[Array, " time"], dates: Array) -> Float[Array, " time"]:
    """Return `x` so many dates earlier, with zeros where it has no value."""
    return lax.dynamic_slice_in_dim(delay(x, len(x), 3 * len(x)), len(x) + dates, len(x))


def _reached(filter: Filter, spoiled: Bool[Array, " time"], start: str) -> Bool[Array, " time"]:
    """Tell which outputs depend on a spoiled value."""
    dates = jnp.arange(len(spoiled))
    memory = filter.weights.shape[-1] if isinstance(filter, Finite) else len(spoiled)
    latest = lax.cummax(jnp.where(spoiled, dates, -1 if start == "missing" else -memory))
    return dates - latest < memory
