"""Sending the ragged series of a table to the device, for every job.

Series are padded to a few lengths, so that they share programs, and go through in blocks on all
cores or devices. Padding and company change a series' results by rounding at most.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cache, partial
from operator import call
from typing import Any, Protocol

import jax
import numpy as np

from jaxts.core import Status
from jaxts.core.backend.platform import is_one_cpu, on_cpu
from jaxts.core.cores import in_threads, thread_count
from jaxts.core.devices import Sharded
from jaxts.core.stages import Widths, lanes_for, narrow, over_series, stage

Progress = Callable[[int, int], object] | None

# None is a power of two, at which the rows of a block compete for the same lines of the cache.
SHORT_LENGTHS = (160, 264, 312, 400, 528, 1032)
# Beyond this, doubling a series costs more than compiling another shape.
_LONGEST_DOUBLED = 4096
# So much padding costs less than loading or compiling the programs of another length.
_SPARE_VALUES = 30_000
_FEW_WITH_GAPS, _FEWEST_ACCELERATED = 16, 2_000_000
_CPU_ROWS, _DEVICE_ROWS, _BLOCK_BYTES = 256, (64, 8192), 2**26


class Job(Protocol):
    """What to do to a block. It is hashable, and series with equal jobs share blocks."""

    def __hash__(self) -> int: ...

    def __call__(self, dated: Any, others: Any, missing: str, /) -> Any:
        """Return a pytree with a row for each series. `missing` is "ends" or "anywhere".

        On a CPU the number of rows varies, so call only stages or `in_blocks`.
        """


@dataclass(frozen=True)
class Task:
    """One series' work."""

    job: Job
    dated: tuple[np.ndarray, ...]
    """The series, and any other arrays with its dates on their last axis. NaN pads them."""
    others: Any = ()
    """Any pytree of arrays."""


def run(tasks: Sequence[Task | Status], progress: Progress = None) -> list[Any]:
    """Return each task's row of its job's result, in float64 and still padded.

    A status in place of a task is a series that cannot be run, and comes back as it is.
    """
    results, done = list(tasks), 0

    def advance(count: int) -> None:
        nonlocal done
        for done in range(done + 1, done + count + 1):  # noqa: B020
            if progress is not None:
                progress(done, len(tasks))

    advance(sum(isinstance(task, Status) for task in tasks))
    runnable = {at: one for at, one in enumerate(tasks) if isinstance(one, Task)}
    with jax.enable_x64(True), jax.default_device(_device_for(runnable.values())):
        groups = _groups(runnable)
        for group in groups:
            group.start()
        blocks = [partial(group.run, block) for group in groups for block in group.blocks()]
        for block in in_threads(call, blocks):
            for position, result in block:
                results[position] = result
            advance(len(block))
    return results


def padded_length(length: int) -> int:
    """Return one of a few short lengths, a power of two, or for long series an eighth between."""
    if length <= SHORT_LENGTHS[-1]:
        return min(one for one in SHORT_LENGTHS if one >= length)
    power = 1 << (length - 1).bit_length()
    step = power if power <= _LONGEST_DOUBLED else power // 8
    return -(-length // step) * step


@dataclass(frozen=True)
class Group:
    """Tasks that share their programs, by their positions."""

    job: Job
    length: int
    missing: str
    tasks: dict[int, Task]

    def start(self) -> None:
        """Begin to compile, or load, all that the job needs."""
        if is_one_cpu():
            dated, others = jax.tree.map(lambda x: x[:0], self._stacked([next(iter(self.tasks))]))
            self._on_the_host(dated, others)

    def blocks(self) -> Iterator[list[int]]:
        """Yield the positions of each block."""
        positions, size = list(self.tasks), self._rows()
        return (positions[first : first + size] for first in range(0, len(positions), size))

    def run(self, positions: list[int]) -> list[tuple[int, Any]]:
        """Return each position of a block with its result."""
        with jax.enable_x64(True):
            if is_one_cpu():
                result = self._on_the_host(*self._stacked(positions))
            else:
                # A whole program takes one shape, so the last series fills the block.
                filled = positions + positions[-1:] * (self._rows() - len(positions))
                result = _on_devices(self.job, self.missing)(self._stacked(filled))
        leaves, structure = jax.tree.flatten(result)
        rows = zip(*map(np.asarray, leaves), strict=True)
        return list(zip(positions, (jax.tree.unflatten(structure, x) for x in rows), strict=False))

    def _on_the_host(self, dated: Any, others: Any) -> Any:
        with narrow(self.missing == "anywhere" and len(self.tasks) <= _FEW_WITH_GAPS):
            return self.job(dated, others, self.missing)

    def _rows(self) -> int:
        dated = next(iter(self.tasks.values())).dated
        rows = 1 + sum(len(np.atleast_2d(x)) for x in dated)
        most = max(1, _BLOCK_BYTES // (8 * self.length * rows))
        if is_one_cpu():
            # Series with gaps are slow, so even a few are shared among the cores.
            lanes = lanes_for(self.length) if self.missing == "ends" else 1
            return min(-(-len(self.tasks) // (lanes * thread_count())) * lanes, _CPU_ROWS, most)
        share = min(max(1 << (len(self.tasks) - 1).bit_length(), _DEVICE_ROWS[0]), _DEVICE_ROWS[1])
        return min(share, most * jax.device_count())

    def _stacked(self, positions: list[int]) -> tuple[Any, Any]:
        tasks, blocks = [self.tasks[position] for position in positions], []
        for arrays in zip(*(task.dated for task in tasks), strict=True):
            blocks.append(np.full((len(tasks), *arrays[0].shape[:-1], self.length), np.nan))
            for row, values in zip(blocks[-1], arrays, strict=True):
                row[..., : values.shape[-1]] = values
        return tuple(blocks), jax.tree.map(lambda *x: np.array(x), *(one.others for one in tasks))


def _groups(tasks: dict[int, Task]) -> list[Group]:
    by_job: dict[Any, dict[int, int]] = defaultdict(dict)
    for position, task in tasks.items():
        y = task.dated[0] if task.dated else np.empty(0)
        missing = "anywhere" if np.isnan(y).any() else "ends"
        by_job[task.job, missing][position] = padded_length(len(y))
    groups: dict[Any, dict[int, Task]] = defaultdict(dict)
    for (job, missing), lengths in by_job.items():
        counts = Counter(lengths.values())
        longest = max((one for one in counts if one in SHORT_LENGTHS), default=0)
        for position, length in lengths.items():
            joins = 0 < counts[length] * (longest - length) <= _SPARE_VALUES
            groups[job, longest if joins else length, missing][position] = tasks[position]
    listed = [Group(job, size, missing, own) for (job, size, missing), own in groups.items()]
    # Series with gaps come last, to borrow what programs they can.
    return sorted(listed, key=lambda group: group.missing == "anywhere")


def in_blocks(function: Callable[..., Any], *arguments: Any, **settings: Any) -> Any:
    """Return ``function(*arguments, **settings)`` from one stored program, for any number of rows.

    The first argument holds series, and `function` maps over the first axis of all.
    """
    ranks, length = jax.tree.map(lambda x: x.ndim - 1, arguments), arguments[0].shape[-1]
    if isinstance(arguments[0], jax.core.Tracer):
        return function(*arguments, **settings)
    widths = Widths(lanes_for(length), lanes_for(length), length)
    return over_series(_as_stage(function), arguments, ranks, widths, **settings)


@cache
def _as_stage(function: Callable[..., Any]) -> Callable[..., Any]:
    return stage(hot=True, batched=True)(function)


@cache
def _on_devices(job: Job, missing: str) -> Sharded:
    return Sharded(lambda inputs: job(inputs[0], inputs[1], missing))


def _device_for(tasks: Iterable[Task]) -> Any:
    """Return the CPU for work that it finishes before an accelerator's program is ready."""
    values = sum(len(task.dated[0]) if task.dated else 1 for task in tasks)
    chosen = jax.config.values["jax_default_device"]
    if chosen is None and values < _FEWEST_ACCELERATED and jax.process_count() == 1:
        # JAX_PLATFORMS may have left the CPU out.
        with suppress(RuntimeError):
            return None if on_cpu() else jax.devices("cpu")[0]
    return chosen
