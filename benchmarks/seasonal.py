"""The seasonal tests against a plain NumPy loop, on the same series."""

from functools import partial

import jax
import numpy as np

from benchmarks import measure, plain_seasonal
from jaxts import outliers

_PERIOD, _YEARS, _PEER_SERIES = 4, 30, 500
_CRITICAL = {"ssl": 3.63, "pr": 3.77, "pr-ph": 4.41}


def compare(series: int) -> None:
    """Print the CPU time per series in the design of Haldrup's Table 3."""
    count = 10 * series
    y = _simulate(count)
    print(f"\nSeasonal tests, CPU time per series: {count:,} series of 120 quarters, float64\n")
    print("| method | jaxts, µs | plain, µs | ratio | jaxts compile, s |")
    print("| --- | ---: | ---: | ---: | ---: |")
    for method in (*_CRITICAL, "auto"):
        jax.clear_caches()
        ours = partial(outliers.detect_seasonal, deterministic="none", repair="forecast")
        warm, compiling = measure.warm_and_compile(ours, y, _PERIOD, method)
        peer = measure.warm_and_compile(_plain, y[:_PEER_SERIES], method)[0] / _PEER_SERIES
        print(
            f"| {method} | {1e6 * warm / count:.1f} | {1e6 * peer:.0f} "
            f"| {peer * count / warm:.1f} | {compiling:.0f} |"
        )
    print(f"\nPeak memory: {measure.with_peak(_large_job, count)[1]:.2f} GB")


def _plain(y: np.ndarray, method: str) -> None:
    for z in y:
        if method == "auto":
            plain_seasonal.detect_after_pretest(z, _PERIOD, _CRITICAL["pr"], _CRITICAL["pr-ph"])
        else:
            plain_seasonal.detect(z, _PERIOD, method, _CRITICAL[method])


def _simulate(count: int) -> np.ndarray:
    y = np.random.default_rng(0).normal(size=(count, _YEARS, _PERIOD)).cumsum(1).reshape(count, -1)
    y[:, [29, 54, 76, 99]] += [5, 3, 2, 2]
    return y


def _large_job(count: int) -> float:
    return measure.gigabytes(outliers.detect_seasonal(_simulate(count), _PERIOD))
