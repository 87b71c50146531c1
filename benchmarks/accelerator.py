"""The array layer on an accelerator, checked against the same machine's CPU and timed beside it."""

import os
from concurrent.futures import wait
from contextlib import ExitStack
from typing import Any

import jax
import numpy as np

from benchmarks import cores, measure
from benchmarks.depth import PATHS
from benchmarks.series import airline, plant
from benchmarks.table import Table, figures
from jaxts import regarima

_AT_ONCE, _ON_CPU, _IN_A_PANEL = 9, 2000, 250
_PANELS = ("outliers.detect_panel", "factor.fit")


def _automatic(y: jax.Array) -> Any:
    fitted = regarima.fit(y, regarima.Spec(12), stderr=False)
    return fitted, regarima.forecast(fitted, 12), regarima.adjust(fitted)


JOBS = {"regarima: fit, forecast, adjust": _automatic} | PATHS


def compare(count: int) -> None:
    """Compile several jobs side by side, and then time each with the machine to itself."""
    table = Table(
        f"µs for each series of 240 points in float64: {count:,} on the device, and up to "
        f"{_ON_CPU:,} on all cores. Differences are over each result's largest value.",
        ["job", "device", "CPU", "ratio", "first call, s", "peak, GB", "median gap", "over 1e-5"],
        widths=[max(map(len, JOBS))],
    )
    for first in range(0, len(JOBS), _AT_ONCE):
        with ExitStack() as stack, cores.using(os.cpu_count() or 1):
            names = list(JOBS)[first : first + _AT_ONCE]
            processes = [stack.enter_context(measure.own_process()) for _ in names]
            pairs = list(zip(names, processes, strict=True))
            checks = [process.submit(_check, name, count) for name, process in pairs]
            wait(checks)
            for (name, process), check in zip(pairs, checks, strict=True):
                if check.exception():
                    table.row(name, repr(check.exception()))
                    continue
                seconds, peak, gaps = check.result()
                device, cpu = process.submit(_time, name, count).result()
                cells = (figures(x, 2) for x in (device, cpu, cpu / device, seconds, peak))
                table.row(name, *cells, f"{np.median(gaps):.0e}", f"{np.mean(gaps > 1e-5):.2%}")


def _series(name: str, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the series for the device, and the first of them for the CPU."""
    rng = np.random.default_rng(0)
    y = plant(rng, airline(rng, count, -0.4, -0.6))[0]
    if name in _PANELS:
        return (np.diff(y[:_IN_A_PANEL], prepend=y[:_IN_A_PANEL, :1]),) * 2
    y += 100 - y.min(1, keepdims=True)
    if name.endswith("with gaps"):
        y[:, [50, 100]] = np.nan
    return y, y[:_ON_CPU]


def _on_cpu(name: str, y: np.ndarray) -> Any:
    with jax.default_device(jax.devices("cpu")[0]):
        return JOBS[name](jax.device_put(y))


def _check(name: str, count: int) -> tuple[float, float, np.ndarray]:
    """Return the first call's seconds, the device's peak, and each series' largest difference."""
    y, few = _series(name, count)
    seconds = measure.once(JOBS[name], jax.device_put(y)).wall
    results = JOBS[name](jax.device_put(y)), _on_cpu(name, few)
    gaps = np.zeros(1 if name in _PANELS else len(few))
    for found, expected in zip(*(jax.tree.leaves(jax.device_get(x)) for x in results), strict=True):
        if expected.size:
            found = found if name in _PANELS else found[: len(few)]
            found, expected = (
                np.nan_to_num(1.0 * x).reshape(len(gaps), -1) for x in (found, expected)
            )
            largest = np.maximum(np.abs(expected).max(1), 1)
            gaps = np.maximum(gaps, np.abs(found - expected).max(1) / largest)
    return seconds, measure.device_peak(), gaps


def _time(name: str, count: int) -> tuple[float, float]:
    y, few = _series(name, count)
    device, cpu = measure.once(JOBS[name], jax.device_put(y)), measure.once(_on_cpu, name, few)
    return 1e6 * device.wall / len(y), 1e6 * cpu.wall / len(few)
