"""A study's key as plain numbers, which can be stored and sent to any device."""

from dataclasses import dataclass
from typing import Any

import jax
import numpy as np
from jaxtyping import Array, PRNGKeyArray

from jaxts.core.arguments import as_keys, is_typed_key


@dataclass(frozen=True)
class RootKey:
    """The key from which every replication's key is derived."""

    data: np.ndarray
    implementation: str
    typed: bool


def root_key(key: Any) -> RootKey:
    """Take apart one key from `jax.random.key` or `jax.random.PRNGKey`."""
    wrapped = as_keys(key)
    if wrapped.shape:
        raise ValueError(
            f"key holds {wrapped.size} keys; pass one, from which each replication's is derived"
        )
    data = jax.random.key_data(wrapped)
    if isinstance(data, jax.core.Tracer):
        raise TypeError(
            "a study cannot run under jit, vmap or grad; call it outside, or use "
            "jax.vmap(experiment) over keys inside"
        )
    return RootKey(np.asarray(data), str(jax.random.key_impl(wrapped)), is_typed_key(key))


def restore_key(data: Array, implementation: str, typed: bool) -> PRNGKeyArray:
    """Put a key together again, in the style in which the caller gave it."""
    return jax.random.wrap_key_data(data, impl=implementation) if typed else data


def plain_array(value: Any) -> np.ndarray:
    """Convert as `numpy.asarray` does, which alone would refuse a key."""
    return np.asarray(jax.random.key_data(value) if is_typed_key(value) else value)
