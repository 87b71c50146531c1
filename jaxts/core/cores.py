"""Using every core of a CPU. XLA runs a program of many small steps on one, so threads share it."""

import math
import os
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from jaxts.core.batch import Batch
from jaxts.core.compilation import is_traced

T = TypeVar("T")


def core_count() -> int:
    """Return the number of cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def in_threads(function: Callable[[Any], T], items: Sequence[Any]) -> Iterator[T]:
    """Yield `function` of each item, in order."""
    if min(core_count(), len(items)) < 2 or not _threads_help():
        yield from map(function, items)
        return
    precise = jax.config.jax_enable_x64  # type: ignore[attr-defined]

    def run(item: Any) -> T:
        # The caller may have set it for its own thread alone.
        with jax.enable_x64(precise):
            return function(item)

    threads = ThreadPoolExecutor(core_count())
    waiting: deque[Future[T]] = deque()
    try:
        for item in items:
            waiting.append(threads.submit(run, item))
            if len(waiting) > 2 * core_count():
                yield waiting.popleft().result()
        while waiting:
            yield waiting.popleft().result()
    finally:
        threads.shutdown(cancel_futures=True)


def _threads_help() -> bool:
    # Several devices use the cores already, and other threads would not see a debugging mode.
    debugging = any(jax.config.values[name] for name in ("jax_disable_jit", "jax_debug_nans"))
    return jax.default_backend() == "cpu" and jax.device_count() == 1 and not debugging


def in_blocks(
    function: Callable[..., T],
    y: Float[Array, "*batch time"],
    others: Sequence[Any],
    ranks: Any,
    size: int,
) -> T:
    """Return ``function(y, *others)``, for a compiled function that maps over leading axes.

    On a CPU, a large batch goes through in blocks of this `size`. So all cores work, and
    another number of series compiles nothing. `ranks` is that of `Batch.of`, for `others`.
    A `y` without batch axes of its own stays whole.
    """
    batch = Batch.of((y, *others), (1, *ranks))
    if batch.size <= size or not batch.leading[0] or not _is_on_one_cpu(y, others):
        return function(y, *others)
    rows = batch.rows(np)

    def run(first: int) -> Any:
        numbers = np.arange(first, first + size)
        block = {place: row.take(numbers, axis=0, mode="clip") for place, row in rows.items()}
        # Empty series take no steps.
        block[0][numbers >= batch.size] = np.nan
        return jax.device_get(function(*batch.arguments(block)))

    firsts = range(0, batch.size, size)
    for first, result in zip(firsts, in_threads(run, firsts), strict=True):
        parts, tree = jax.tree.flatten(result)
        if not first:
            wholes = [_aligned((batch.size, *part.shape[1:]), part.dtype) for part in parts]
        for whole, part in zip(wholes, parts, strict=True):
            whole[first : first + size] = part[: batch.size - first]
    shaped = [whole.reshape(batch.shape + whole.shape[1:]) for whole in wholes]
    return jax.tree.unflatten(tree, jax.device_put(shaped, may_alias=True))


def _is_on_one_cpu(y: Array, others: Any) -> bool:
    return (
        jax.default_backend() == "cpu"
        and not is_traced(y, others)
        and y.devices() == {jax.local_devices()[0]}
    )


def _aligned(shape: tuple[int, ...], dtype: Any) -> np.ndarray:
    """Return an empty array on a multiple of 64 bytes, which JAX adopts without a copy."""
    size = math.prod(shape) * jnp.dtype(dtype).itemsize
    memory = np.empty(size + 64, np.uint8)
    start = -memory.ctypes.data % 64
    return memory[start : start + size].view(dtype).reshape(shape)
