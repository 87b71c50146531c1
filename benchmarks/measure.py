"""CPU time and peak memory."""

import resource
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import jax
import numpy as np

_REPEATS = 3


def seconds(job: Callable[..., object], *arguments: Any) -> float:
    """Return the CPU time of one call."""
    start = time.process_time()
    jax.block_until_ready(job(*arguments))
    return time.process_time() - start


def warm_and_compile(job: Callable[..., object], *arguments: Any) -> tuple[float, float]:
    """Return the median of the warm calls, and how much longer the first call took."""
    first, *later = (seconds(job, *arguments) for _ in range(1 + _REPEATS))
    warm = float(np.median(later))
    return warm, max(first - warm, 0)


def with_peak(job: Callable[..., Any], *arguments: Any) -> tuple[Any, float]:
    """Run a job in a process of its own. Return its result and that process's peak in GB."""
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(_with_peak, job, *arguments).result()


def gigabytes(arrays: Any) -> float:
    """Wait for the arrays of a pytree, and return their size."""
    return sum(leaf.nbytes for leaf in jax.tree.leaves(jax.block_until_ready(arrays))) / 1e9


def _with_peak(job: Callable[..., Any], *arguments: Any) -> tuple[Any, float]:
    jax.config.update("jax_enable_x64", True)
    jax.config.update("jax_enable_compilation_cache", False)
    result, status = job(*arguments), Path("/proc/self/status")
    if not status.exists():
        return result, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e9
    # On Linux, ru_maxrss starts from the parent's peak.
    return result, int(status.read_text().partition("VmHWM:")[2].split()[0]) * 1024 / 1e9
