"""Targets: anything that maps frequencies to a response, as a pytree that may hold a batch."""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

from jaxts.core.arguments import as_floats, as_numpy
from jaxts.filters.linear import Multivariate

Target = Callable[[Array], Array]

_PROBE = 5


def as_parameter(value: Any, name: str) -> Any:
    """Return floats. Plain numbers stay in NumPy, so they keep their digits in any JAX mode."""
    if any(isinstance(leaf, jax.Array) for leaf in jax.tree.leaves(value)):
        return as_floats(value, name)
    array = as_numpy(value, name)
    if array.dtype.kind == "c":
        raise TypeError(f"{name} is complex; pass real numbers")
    return array


def as_target(target: Any, name: str = "target") -> Target:
    """Return `target` as a pytree. A plain function becomes one without leaves."""
    if not callable(target) or isinstance(target, Multivariate):
        raise TypeError(
            f"{name} is a {type(target).__name__}; pass a target such as filters.ideal_trend(...), "
            "weights as filters.finite(weights, lead), or a function of the frequencies"
        )
    return jax.tree_util.Partial(target) if jax.tree_util.all_leaves([target]) else target


def in_precision(tree: Any, dtype: Any) -> Any:
    """Give every real float of a pytree this type."""

    def cast(leaf: Any) -> Array:
        array = jnp.asarray(leaf)
        return array.astype(dtype) if jnp.issubdtype(array.dtype, jnp.floating) else array

    return jax.tree.map(cast, tree)


def batch_shape(target: Target, dtype: Any) -> tuple[int, ...]:
    """Return the batch axes of a target, which lead its response."""
    try:
        result = jax.eval_shape(target, jax.ShapeDtypeStruct((_PROBE,), dtype))
    except (jax.errors.JAXTypeError, jax.errors.JAXIndexError) as error:
        raise TypeError(
            "the target cannot be traced; write it with jax.numpy, as in "
            "lambda w: jnp.where(w <= 0.5, 1.0, 0.0)"
        ) from error
    shape = getattr(result, "shape", None)
    if shape is None or shape[-1:] != (_PROBE,):
        raise ValueError(
            f"the target gives shape {shape} for {_PROBE} frequencies; return one value for each"
        )
    return shape[:-1]


def target_ranks(target: Target, dtype: Any) -> Any:
    """Return, for each array of a target, how many axes it has without the batch."""
    batch = batch_shape(target, dtype)
    leading = [jnp.shape(leaf)[: len(batch)] == batch for leaf in jax.tree.leaves(target)]
    if batch and not any(leading):
        raise ValueError(
            f"the target gives {batch} responses at each frequency; return one, and use vmap "
            "for a batch of functions"
        )
    return jax.tree.map(
        lambda leaf: jnp.ndim(leaf) - len(batch) * (jnp.shape(leaf)[: len(batch)] == batch), target
    )


def complex_response(target: Target, frequencies: Array) -> Array:
    """Call a target, and return complex numbers in the precision of the frequencies."""
    return jnp.asarray(target(frequencies)).astype(np.result_type(frequencies.dtype, np.complex64))
