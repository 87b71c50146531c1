"""`jax.jit`, with the compiler settings that suit programs of many small loops."""

from collections.abc import Callable
from functools import cache, wraps
from typing import Any, TypeVar, cast

import jax
import jax.numpy as jnp
import numpy as np
from jax.tree_util import Partial

F = TypeVar("F", bound=Callable[..., Any])

# XLA's older code generator for CPUs compiles our programs in half the time; they run as fast.
_CPU_OPTIONS: dict[str, Any] = {"xla_cpu_use_fusion_emitters": False}


@cache
def compiler_options() -> dict[str, Any]:
    """Return the options for an outermost `jax.jit`, or none if this XLA does not know them."""
    if jax.default_backend() != "cpu":
        return {}
    try:
        jax.jit(jnp.negative).lower(0.0).compile(_CPU_OPTIONS)
    except jax.errors.JaxRuntimeError:
        return {}
    return _CPU_OPTIONS


def compiled(*static_argnames: str) -> Callable[[F], F]:
    """Jit a function. JAX takes options only at the outermost level, so only there they apply."""

    def decorate(function: F) -> F:
        nested = jax.jit(function, static_argnames=static_argnames)

        @cache
        def outermost() -> Callable[..., Any]:
            options = compiler_options()
            return jax.jit(function, static_argnames=static_argnames, compiler_options=options)

        @wraps(function)
        def call(*args: Any) -> Any:
            return nested(*jax.tree.map(_fresh, args)) if is_traced(*args) else outermost()(*args)

        return cast(F, call)

    return decorate


def is_traced(*arguments: Any) -> bool:
    """Tell whether a call with these arguments is under a transformation such as `jit`."""
    # Inside another jit even a fresh constant is a tracer.
    leaves = [jnp.zeros(()), *jax.tree.leaves(arguments, lambda x: isinstance(x, Partial))]
    # A caller's function may hide a tracer in its closure.
    return any(isinstance(leaf, jax.core.Tracer | Partial) for leaf in leaves)


def _fresh(leaf: Any) -> Any:
    # JAX remembers the type that a NumPy array first had in a trace, even once x64 is switched.
    return leaf.copy() if isinstance(leaf, np.ndarray) else leaf
