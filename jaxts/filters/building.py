"""Making filters from coefficients, and from other filters."""

from dataclasses import replace
from typing import Any

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Bool, Float

from jaxts.core.arguments import as_count, as_floats
from jaxts.core.polynomial import is_stationary
from jaxts.filters.differencing import as_differencing
from jaxts.filters.linear import Filter, Finite, Multivariate, Recursive, multiply_each, widen
from jaxts.filters.shapes import Product
from jaxts.filters.transfer import as_parameter, as_target


def finite(weights: ArrayLike, lead: int = 0, differencing: Any = ()) -> Finite:
    """Make the filter ``Σ weights[k] B^(k - lead)`` from weights of shape ``(..., L)``.

    `lead` counts the future values that it uses: half the length for a symmetric filter.
    `differencing` lists the lags of the differences that make its input stationary.

    Examples
    --------
    >>> from jaxts import filters
    >>> print(filters.apply(filters.finite([0.25, 0.5, 0.25], lead=1), [0, 0, 4, 0, 0]))
    [nan  1.  2.  1. nan]
    """
    return Finite(
        _as_polynomial(weights, "weights"), as_count(lead, "lead"), as_differencing(differencing)
    )


def recursive(numerator: ArrayLike, denominator: ArrayLike, differencing: Any = ()) -> Recursive:
    """Make the causal filter ``denominator(B) output = numerator(B) input`` (Wildi, 3.4).

    Both polynomials run from lag 0 upward on their last axis, as in SciPy's `lfilter`.

    Examples
    --------
    >>> from jaxts import filters
    >>> print(filters.impulse_response(filters.recursive([0.5], [1, -0.5]), 3))
    [0.5   0.25  0.125]
    """
    above = _as_polynomial(numerator, "numerator")
    below = _as_polynomial(denominator, "denominator")
    if isinstance(below, np.ndarray):
        _check_stable(below)
    batch = _common_batch(above.shape[:-1], below.shape[:-1])
    above, below = (
        (part / below[..., :1] + np.zeros((*batch, 1), part.dtype))[..., None, :]
        for part in (above, below)
    )
    direct: Any = np.zeros((*batch, 0), above.dtype)
    return Recursive(above, below, direct, 0, as_differencing(differencing))


def compose(first: Any, second: Any) -> Any:
    """Return the filter that applies `first` and then `second`: the product of their responses.

    Two finite filters give a finite one, and a recursive one makes the result recursive. If either
    is only a target, such as an ideal filter, so is the result. Batch axes broadcast.

    Composing a fitted zero-pole filter with another recursive one multiplies its sections out,
    which needs float64 and few sections. Otherwise apply the two in turn.

    Examples
    --------
    >>> from jaxts import filters
    >>> print(filters.compose(filters.finite([1, -1]), filters.finite([1, 1])).weights)
    [ 1.  0. -1.]
    """
    if not (isinstance(first, Filter) and isinstance(second, Filter)):
        return Product.of(as_target(first), as_target(second))
    lead = first.lead + second.lead
    differencing = max(first.differencing, second.differencing, key=sum)
    if isinstance(first, Finite) and isinstance(second, Finite):
        _common_batch(first.weights.shape[:-1], second.weights.shape[:-1])
        weights = multiply_each(first.weights, second.weights)
        return Finite(weights, lead, differencing, first.symmetric and second.symmetric)
    if isinstance(first, Finite):
        first, second = second, first
    direct = None
    if isinstance(second, Finite) and first.direct.shape[-1]:
        # The weights distribute over both parts, which keeps the sections apart.
        _common_batch(first.direct.shape[:-1], second.weights.shape[:-1])
        direct = multiply_each(first.direct, second.weights)
        first = replace(first, direct=first.direct[..., :0])
    first, second = _as_cascade(first), _as_cascade(second)
    batch = _common_batch(first.direct.shape[:-1], second.direct.shape[:-1])
    above = _stack(first.numerators, second.numerators, batch)
    below = _stack(first.denominators, second.denominators, batch)
    direct = jnp.zeros((*batch, 0), above.dtype) if direct is None else direct
    return Recursive(above, below, direct, lead, differencing)


def is_stable(filter: Filter | Multivariate) -> Bool[Array, "*batch"]:
    """Tell whether a filter's coefficients are finite and its poles lie inside the unit circle."""
    check_filter(filter)
    if not isinstance(filter, Recursive):
        axes = (-2, -1) if isinstance(filter, Multivariate) else -1
        return jnp.isfinite(filter.weights).all(axes)
    sections = jnp.vectorize(lambda terms: is_stationary(-terms[1:]), signature="(n)->()")
    finite = jnp.isfinite(filter.numerators).all((-2, -1)) & jnp.isfinite(filter.direct).all(-1)
    return sections(filter.denominators).all(-1) & finite


def check_filter(filter: Any) -> None:
    """Refuse anything that has no coefficients to apply."""
    if not isinstance(filter, Filter | Multivariate):
        cure = (
            "cut a target to finite length with filters.truncate, or design a real-time filter "
            "for it with dfa.fit"
            if callable(filter)
            else "pass the filter of a fit, or make one with filters.finite or filters.recursive"
        )
        raise TypeError(f"filter is a {type(filter).__name__}, which cannot be applied; {cure}")


def _as_polynomial(value: Any, name: str) -> Any:
    terms = as_parameter(value, name)
    if terms.ndim == 0 or terms.shape[-1] == 0:
        raise ValueError(f"{name} has shape {terms.shape}; pass coefficients on the last axis")
    return terms


def _check_stable(denominators: np.ndarray) -> None:
    for terms in denominators.reshape(-1, denominators.shape[-1]):
        if np.isfinite(terms).all() and (terms[0] == 0 or np.any(np.abs(np.roots(terms)) >= 1)):
            raise ValueError(
                f"denominator is {terms}, which makes the filter unstable; pass one whose roots "
                "lie outside the unit circle, such as [1, -0.5]"
            )


def _common_batch(*shapes: tuple[int, ...]) -> tuple[int, ...]:
    try:
        return np.broadcast_shapes(*shapes)
    except ValueError:
        raise ValueError(
            f"the batch shapes {shapes[0]} and {shapes[1]} differ; give both the same leading "
            "axes, or none"
        ) from None


def _as_cascade(filter: Filter) -> Recursive:
    """Return the same filter with no direct part."""
    if isinstance(filter, Finite):
        above = as_floats(filter.weights, "weights")[..., None, :]
        nothing = jnp.zeros((*above.shape[:-2], 0), above.dtype)
        return Recursive(above, jnp.ones_like(above[..., :1]), nothing)
    if not filter.direct.shape[-1]:
        return filter
    above = filter.numerator[..., None, :]
    others = jnp.zeros_like(filter.denominators[..., 1:, :1]) + 1
    above = _stack(above, others, above.shape[:-2])
    return replace(filter, numerators=above, direct=jnp.zeros((*above.shape[:-2], 0), above.dtype))


def _stack(a: Array, b: Array, batch: tuple[int, ...]) -> Float[Array, "*batch sections terms"]:
    terms = max(a.shape[-1], b.shape[-1])
    parts = [jnp.broadcast_to(widen(x, terms), (*batch, x.shape[-2], terms)) for x in (a, b)]
    return jnp.concatenate(parts, axis=-2)
