"""How the outlier search grows with the number of series and their length, and shares out cores."""

from contextlib import ExitStack
from functools import cache

import jax.numpy as jnp
import numpy as np

from benchmarks import cores, measure
from benchmarks.peers import AIRLINE
from benchmarks.series import LENGTH, airline, plant
from benchmarks.table import Table, figures
from jaxts import outliers

_TURNS = 9


def by_series(count: int) -> None:
    """Print the time and the memory for this many series, ten times and fifty times as many."""
    table = Table(
        "One call of detect. Working memory is the process's peak less data and results.",
        ["series", "CPU, s", f"times that of {count:,}", "peak, GB", "working, GB"],
        labels=0,
        widths=[7],
    )
    for copies in (1, 10, 50):
        (seconds, growth, held), peak = measure.with_peak(_search_many, count, copies)
        cells = f"{growth:.1f}", f"{peak:.2f}", f"{peak - held:.2f}"
        table.row(f"{copies * count:,}", figures(seconds), *cells)


def by_length(count: int) -> None:
    """Print the time for lengths ten times apart. Three outliers keep the number of steps alike."""
    table = Table(
        "Detection of three outliers, CPU time per series",
        ["length", "series", "ms", "growth", "ns per date"],
        labels=0,
        widths=[7, 6, 6],
    )
    last = None
    for length, size in ((240, count), (2400, count), (24_000, count // 16 + 1), (100_000, 1)):
        seconds = measure.warm(outliers.detect, _planted(size, length), AIRLINE).cpu / size
        growth = f"{seconds / last:.1f}" if last else ""
        cells = figures(1e3 * seconds), growth, figures(1e9 * seconds / length)
        table.row(f"{length:,}", size, *cells)
        last = seconds


def by_cores(count: int) -> None:
    """Print the wall time on one core and on two. The two processes take turns."""
    if len(cores.AVAILABLE) < 2:
        print("\nThis needs two cores, and a system that can pin a process to them.")
        return
    with ExitStack() as stack:
        processes = []
        for number in (1, 2):
            with cores.using(number):
                processes.append(stack.enter_context(measure.own_process()))
                processes[-1].submit(_wall_time, count).result()
        turns = [
            [one.submit(_wall_time, count).result() for one in processes] for _ in range(_TURNS)
        ]
    one, two = 1e3 * np.median(turns, axis=0) / count
    print(
        f"\nWall time per series of detect on {count:,} series: {one:.3f} ms on one core and "
        f"{two:.3f} ms on two, which is {one / two:.2f} times the throughput"
    )


@cache
def _planted(count: int, length: int = LENGTH) -> np.ndarray:
    rng = np.random.default_rng(0)
    return plant(rng, airline(rng, count, -0.4, -0.6, length))[0]


def _search_many(count: int, copies: int) -> tuple[float, float, float]:
    """Return the time, its ratio to that of one copy in the same turn, and the data's gigabytes."""
    few = jnp.asarray(_planted(count))
    many = jnp.tile(few, (copies, 1))
    held = copies * measure.gigabytes((few, outliers.detect(few, AIRLINE)))
    turns = [
        [measure.seconds(outliers.detect, y, AIRLINE) for y in (few, many, few)]
        for _ in range(min(5, 50 // copies))
    ]
    before, seconds, after = np.mean(turns, axis=0)
    return seconds, 2 * seconds / (before + after), held


def _wall_time(count: int) -> float:
    return measure.once(outliers.detect, _planted(count), AIRLINE).wall
