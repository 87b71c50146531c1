"""The seasonal tests against a plain NumPy loop, on the same series."""

import numpy as np

from benchmarks import measure, plain_seasonal
from benchmarks.contest import Contest
from benchmarks.table import Table, versus
from jaxts import outliers

_PERIOD, _YEARS, _PEER_SERIES = 4, 30, 500
_CRITICAL = {"ssl": 3.63, "pr": 3.77, "pr-ph": 4.41}


def contest(series: int, method: str = "pr") -> Contest:
    """Test series in the design of Haldrup's Table 3."""
    y = _simulate(10 * series)
    few = y[:_PEER_SERIES]
    return Contest(
        lambda: outliers.detect_seasonal(
            y, _PERIOD, method, deterministic="none", repair="forecast"
        ),
        len(y),
        lambda: measure.warm(_plain, few, method).per(len(few)),
    )


def compare(series: int) -> None:
    """Print the CPU time per series of each method."""
    count = 10 * series
    table = Table(
        f"Seasonal tests, CPU time per series: {count:,} series of 120 quarters, float64",
        ["method", "jaxts, µs", "plain, µs", "ratio", "jaxts compile, s"],
    )
    for method in (*_CRITICAL, "auto"):
        table.row(method, *versus(*contest(series, method).cpu_times(), unit=1e-6))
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
