"""What a row of the overview is made of."""

from collections.abc import Callable
from dataclasses import dataclass

import jax

from benchmarks.measure import Cost, warm_and_compile


@dataclass(frozen=True)
class Contest:
    """One job for jaxts and for its peer."""

    ours: Callable[[], object]
    count: int
    """The number of series, panels or other items that `ours` works through."""
    peer: Callable[[], Cost]
    """Time the peer, and return its cost per item. A slow one may take only the first items."""

    def cpu_times(self) -> tuple[float, float, float]:
        """Return our seconds per item, the peer's, and the seconds that we take to compile."""
        jax.clear_caches()
        warm, compiling = warm_and_compile(self.ours)
        return warm / self.count, self.peer().cpu, compiling


def other_program(cpu_seconds: float, count: int) -> Cost:
    """Return the cost per item of a program with one thread, such as X-13.

    Its CPU time stands for its wall time too, which leaves out our writing and reading its files.
    """
    return Cost(cpu_seconds, cpu_seconds).per(count)
