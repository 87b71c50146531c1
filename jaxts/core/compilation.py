"""`jax.jit`, with the compiler settings that suit programs of many small loops."""

import threading
from collections.abc import Callable
from functools import cache, wraps
from typing import Any, TypeVar, cast

import jax
import jax.numpy as jnp
import numpy as np
from jax.tree_util import Partial

F = TypeVar("F", bound=Callable[..., Any])

# XLA's older code generator for CPUs compiles our programs in half the time; they run as fast.
_CPU_OPTIONS: dict[str, Any] = {
    "xla_cpu_use_fusion_emitters": False,
    "xla_cpu_prefer_vector_width": 512,
}
# For programs of small steps, whose blocks `jaxts.core.cores` shares out. XLA's own threads would
# only get in the way, and a schedule that reuses memory keeps more of it in the cache.
_ONE_CORE_OPTIONS: dict[str, Any] = {
    "xla_disable_hlo_passes": "cpu-parallel-task-assigner",
    "xla_cpu_scheduler_type": "CPU_SCHEDULER_TYPE_MEMORY_OPTIMIZED",
}


@cache
def compiler_options(one_core: bool = False) -> dict[str, Any]:
    """Return the options for an outermost `jax.jit`, less those that this XLA does not know."""
    if jax.default_backend() != "cpu":
        return {}
    wanted = _CPU_OPTIONS | (_ONE_CORE_OPTIONS if one_core else {})
    if _are_known(wanted):
        return wanted
    return {name: value for name, value in wanted.items() if _are_known({name: value})}


def _are_known(options: dict[str, Any]) -> bool:
    try:
        jax.jit(jnp.negative).lower(0.0).compile(options)
    except jax.errors.JaxRuntimeError:
        return False
    return True


def compiled(*static_argnames: str, one_core: bool = False) -> Callable[[F], F]:
    """Jit a function. JAX takes options only at the outermost level, so only there they apply."""

    def decorate(function: F) -> F:
        nested = jax.jit(function, static_argnames=static_argnames)
        lock = threading.Lock()

        @cache
        def outermost() -> Callable[..., Any]:
            options = compiler_options(one_core)
            return jax.jit(function, static_argnames=static_argnames, compiler_options=options)

        @wraps(function)
        def call(*args: Any) -> Any:
            if is_traced(*args):
                return nested(*jax.tree.map(_fresh, args))
            # Threads must share one jitted function, or each would compile its own.
            with lock:
                jitted = outermost()
            return jitted(*args)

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
