"""How the outlier search grows with the number of series and their length, and shares out cores."""

from contextlib import ExitStack
from functools import cache

import numpy as np

from benchmarks import cores, measure
from benchmarks.peers import AIRLINE
from benchmarks.series import LENGTH, airline, plant
from benchmarks.table import Table, figures
from jaxts import outliers

_TURNS = 9


def by_series(count: int) -> None:
    """Print the time and the memory for this many series, ten times and a hundred times as many."""
    table = Table(
        "One call of detect. Working memory is the process's peak less data and results.",
        ["series", "CPU, s", "growth", "peak, GB", "working, GB"],
        labels=0,
        widths=[7],
    )
    last = None
    for size in (count, 10 * count, 100 * count):
        (seconds, held), peak = measure.with_peak(_search_many, size)
        growth = f"{seconds / last:.1f}" if last else ""
        table.row(f"{size:,}", figures(seconds), growth, f"{peak:.2f}", f"{peak - held:.2f}")
        last = seconds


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


def _search_many(count: int) -> tuple[float, float]:
    y = np.resize(_planted(min(count, 2000)), (count, LENGTH))
    outliers.detect(y[:2000], AIRLINE).status.block_until_ready()
    # As many series in all at each size, so that a short run is not the less certain one.
    times = [measure.seconds(outliers.detect, y, AIRLINE) for _ in range(max(1, 20_000 // count))]
    held = measure.gigabytes(outliers.detect(y[:2000], AIRLINE)) * count / min(count, 2000)
    return float(np.mean(times)), held + y.nbytes / 1e9


def _wall_time(count: int) -> float:
    return measure.once(outliers.detect, _planted(count), AIRLINE).wall
