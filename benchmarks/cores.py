"""Choosing the cores that a benchmark, and every process that it starts, may use."""

import os
from collections.abc import Iterator
from contextlib import contextmanager

# As they were before the first `pin`. Only Linux can pin a process.
AVAILABLE = sorted(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else []


def pin(count: int) -> None:
    """Keep to the first `count` cores."""
    if AVAILABLE:
        os.sched_setaffinity(0, AVAILABLE[:count])


@contextmanager
def using(count: int) -> Iterator[None]:
    """Give this many cores to the processes that start in the block."""
    pin(count)
    try:
        yield
    finally:
        pin(1)
