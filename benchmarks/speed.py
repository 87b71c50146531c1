"""CPU time per series, and memory."""

import time

import numpy as np

from benchmarks import measure, x13
from benchmarks.peers import AIRLINE, statsmodels_loglik
from benchmarks.series import airline, plant
from jaxts import arima, outliers

_STATSMODELS_SERIES = 30


def compare(count: int) -> None:
    """Print the time that each program takes on the same series."""
    rng = np.random.default_rng(0)
    clean = airline(rng, count, -0.4, -0.6)
    planted, _ = plant(rng, clean)
    print(f"\nCPU time per series: {count:,} airline series of 240 points, float64\n")
    print("| job | jaxts, ms | X-13, ms | ratio | jaxts compile, s |")
    print("| --- | ---: | ---: | ---: | ---: |")
    jobs = [
        ("exact fit", arima.fit, clean),
        ("detect, clean series", outliers.detect, clean),
        ("detect, three outliers", outliers.detect, planted),
    ]
    times = []
    for name, function, series in jobs:
        seconds, compiling = measure.warm_and_compile(function, series, AIRLINE)
        peer = x13.run_airline(list(series), search=function is outliers.detect)
        times.append(seconds)
        print(
            f"| {name} | {1e3 * seconds / count:.3f} | {1e3 * peer.cpu_seconds / count:.2f} "
            f"| {peer.cpu_seconds / seconds:.0f} | {compiling:.0f} |"
        )

    few, start = clean[:_STATSMODELS_SERIES], time.process_time()
    for y in few:
        statsmodels_loglik(y)
    each = (time.process_time() - start) / len(few)
    print(f"\nstatsmodels fits one in {1e3 * each:.0f} ms: ratio {each * count / times[0]:.0f}")


def compare_incomplete(count: int) -> None:
    """Print what missing values cost, as a ratio to complete series."""
    series, _ = plant(
        np.random.default_rng(0), airline(np.random.default_rng(1), count, -0.4, -0.6)
    )
    print(f"\nCPU time per series with missing values: {count:,} series with three outliers\n")
    print("| missing | fit, ms | ratio to none | detect, ms | ratio to none |")
    print("| --- | ---: | ---: | ---: | ---: |")
    base = None
    for name, places in (("none", []), ("at an end", [0]), ("inside", [30, 100, 101])):
        y = series.copy()
        y[:, places] = np.nan
        jobs = arima.fit, outliers.detect
        times = np.array([measure.warm_and_compile(job, y, AIRLINE)[0] for job in jobs])
        times *= 1e3 / count
        base = times if base is None else base
        cells = (f"{ms:.2f} | {ratio:.0f}" for ms, ratio in zip(times, times / base, strict=True))
        print(f"| {name} | {' | '.join(cells)} |")


def report_memory(count: int) -> None:
    """Print the peak memory of one large search."""
    held, peak = measure.with_peak(_search, count)
    print(
        f"\nPeak memory of detect on {count:,} series: {peak:.2f} GB, of which "
        f"{peak - held:.2f} GB is not data or results (Python and JAX included)"
    )


def _search(count: int) -> float:
    series = airline(np.random.default_rng(0), count, -0.4, -0.6)
    return measure.gigabytes((series, outliers.detect(series, AIRLINE)))
