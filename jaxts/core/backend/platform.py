"""Which processor computes, and how arrays reach it."""

import math
from collections.abc import Callable
from typing import Any, TypeVar

import jax
import numpy as np
from jax import lax
from jax.tree_util import Partial

T = TypeVar("T")

_ALIGNMENT = 64


def default_device() -> Any:
    """Return the device that computes, unless an argument is committed to another."""
    chosen = jax.config.values["jax_default_device"]
    return jax.local_devices(backend=chosen)[0] if isinstance(chosen, str | None) else chosen


def is_one_cpu() -> bool:
    """Tell whether computations go to a CPU that is not divided into several devices."""
    return on_cpu() and jax.device_count("cpu") == jax.process_count() == 1


def on_cpu() -> bool:
    """Tell whether computations go to a CPU, by default or through `jax.default_device`."""
    device = jax.config.values["jax_default_device"] or jax.default_backend()
    return getattr(device, "platform", device) == "cpu"


def is_traced(*arguments: Any) -> bool:
    """Tell whether a call with these arguments is under a transformation such as `jit`."""
    # Inside another jit even a fresh constant is a tracer.
    leaves = [jax.device_put(0), *jax.tree.leaves(arguments, lambda x: isinstance(x, Partial))]
    # A caller's function may hide a tracer in its closure.
    return any(isinstance(leaf, jax.core.Tracer | Partial) for leaf in leaves)


def by_platform(cpu: Callable[..., T], elsewhere: Callable[..., T], *operands: Any) -> T:
    """Run `cpu` for one member of a batch at a time, and `elsewhere` on the whole batch.

    In jaxlib 0.10 a batched call to LAPACK blocks a thread of XLA's pool while it waits for the
    others, so two at once hang a two-core machine. One at a time, branches also stay branches.
    """
    one_by_one = jax.custom_batching.sequential_vmap(cpu)
    return lax.platform_dependent(*operands, cpu=one_by_one, default=elsewhere)


def aligned(shape: tuple[int, ...], dtype: Any) -> np.ndarray:
    """Return an empty array that JAX adopts without a copy."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    memory = np.empty(size + _ALIGNMENT, np.uint8)
    start = -memory.ctypes.data % _ALIGNMENT
    return memory[start : start + size].view(dtype).reshape(shape)
