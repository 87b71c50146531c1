"""CPU time, wall time and peak memory."""

import resource
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import jax
import numpy as np

REPEATS = 3


@dataclass(frozen=True)
class Cost:
    """Seconds of this process's CPU time, and on the wall clock."""

    cpu: float
    wall: float

    def per(self, count: int) -> "Cost":
        """Return the share of one among `count` items."""
        return Cost(self.cpu / count, self.wall / count)


def configure() -> None:
    """Compute in float64, and compile every program afresh."""
    jax.config.update("jax_enable_x64", True)
    jax.config.update("jax_enable_compilation_cache", False)


def once(job: Callable[..., object], *arguments: Any) -> Cost:
    """Return the cost of one call."""
    cpu, wall = time.process_time(), time.perf_counter()
    jax.block_until_ready(job(*arguments))
    return Cost(time.process_time() - cpu, time.perf_counter() - wall)


def warm_and_extra(job: Callable[..., object], *arguments: Any) -> tuple[Cost, Cost]:
    """Return the median of the warm calls, and how much longer the first call took."""
    first, *later = (once(job, *arguments) for _ in range(1 + REPEATS))
    cpu, wall = np.median([(cost.cpu, cost.wall) for cost in later], axis=0).tolist()
    return Cost(cpu, wall), Cost(max(first.cpu - cpu, 0), max(first.wall - wall, 0))


def warm(job: Callable[..., object], *arguments: Any) -> Cost:
    """Return the median of the warm calls."""
    return warm_and_extra(job, *arguments)[0]


def seconds(job: Callable[..., object], *arguments: Any) -> float:
    """Return the CPU time of one call."""
    return once(job, *arguments).cpu


def warm_and_compile(job: Callable[..., object], *arguments: Any) -> tuple[float, float]:
    """Return the CPU times of `warm_and_extra`."""
    usual, extra = warm_and_extra(job, *arguments)
    return usual.cpu, extra.cpu


def own_process() -> ProcessPoolExecutor:
    """Return a fresh process, which shares no compiled program and no peak with this one."""
    return ProcessPoolExecutor(1, get_context("spawn"), configure)


def isolated(job: Callable[..., Any], *arguments: Any) -> Any:
    """Run a job in a process of its own."""
    with own_process() as process:
        return process.submit(job, *arguments).result()


def with_peak(job: Callable[..., Any], *arguments: Any) -> tuple[Any, float]:
    """Run a job in a process of its own. Return its result and that process's peak in GB."""
    with own_process() as process:
        return process.submit(_with_peak, job, *arguments).result()


def peak() -> float:
    """Return the most memory that this process has held, in GB."""
    status = Path("/proc/self/status")
    if not status.exists():
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e9
    # On Linux, ru_maxrss starts from the parent's peak.
    return int(status.read_text().partition("VmHWM:")[2].split()[0]) * 1024 / 1e9


def device_peak() -> float:
    """Return the most memory that JAX has held on its accelerator in GB, or NaN if unknown."""
    return (jax.devices()[0].memory_stats() or {}).get("peak_bytes_in_use", np.nan) / 1e9


def gigabytes(arrays: Any) -> float:
    """Wait for the arrays of a pytree, and return their size."""
    return sum(leaf.nbytes for leaf in jax.tree.leaves(jax.block_until_ready(arrays))) / 1e9


def _with_peak(job: Callable[..., Any], *arguments: Any) -> tuple[Any, float]:
    return job(*arguments), peak()
