"""Automatic models against X-13's automdl: forecasts of real series, and planted outliers."""

import time
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks import x13
from benchmarks.accuracy import f1_cells
from benchmarks.peers import events_of
from benchmarks.series import VARIED, plant, varied
from benchmarks.table import Table
from jaxts import outliers, tables

_STEPS, _PERIOD = 18, 12


def compare_forecasts(path: Path) -> None:
    """Hold out the last 18 values of monthly series, and print MASE, coverage and CPU time."""
    table = tables.read(path)
    is_held = table.groupby("unique_id").cumcount(ascending=False) < _STEPS
    past, truth = table[~is_held], table["y"][is_held].to_numpy().reshape(-1, _STEPS)
    series = [group["y"].to_numpy() for _, group in past.groupby("unique_id", sort=False)]
    scales = np.array([np.abs(y[_PERIOD:] - y[:-_PERIOD]).mean() for y in series])

    def run(**options: Any) -> tuple[np.ndarray, float]:
        start = time.process_time()
        with warnings.catch_warnings(action="ignore", category=tables.SeriesWarning):
            found = tables.forecast(past, _STEPS, **options)
        return found[["mean", "lower", "upper"]].to_numpy().T.reshape(
            3, -1, _STEPS
        ), time.process_time() - start

    (wide, first), (narrow, warm) = run(), run(level=0.8)
    seconds, results = x13.run_automatic(series, _STEPS)
    forecasts = {
        "jaxts": wide[0],
        "jaxts, airline model": run(order=(0, 1, 1), calendar="none")[0][0],
        "X-13": np.array([np.broadcast_to(values, _STEPS) for values, _ in results]),
    }
    errors = {name: np.abs(values - truth).mean(1) / scales for name, values in forecasts.items()}
    both = np.isfinite(errors["X-13"])
    report = Table(
        f"Forecasts of {len(series):,} series, less {np.sum(~both)} at which X-13 fails",
        ["", "MASE", "less X-13's", "on the 2nd, 4th, ... series"],
    )
    for name, values in errors.items():
        gaps = values - errors["X-13"]
        cells = (
            f"{part.mean():+.4f} ± {part.std() / len(part) ** 0.5:.4f}"
            for part in (gaps[both], gaps[1::2][both[1::2]])
        )
        report.row(name, f"{values[both].mean():.4f}", *cells)
    print()
    for level, (_, lower, upper) in ((80, narrow), (95, wide)):
        inside = (lower <= truth) & (truth <= upper)
        print(
            f"{level}% intervals cover {inside.mean():.1%}: "
            f"{inside[:, 0].mean():.1%} one step ahead, {inside[:, -1].mean():.1%} at {_STEPS}."
        )
    print(
        f"CPU time per series: jaxts {1e3 * warm / len(series):.1f} ms, X-13 "
        f"{1e3 * seconds / len(series):.0f} ms, ratio {seconds / warm:.1f}. "
        f"Compiling: {first - warm:.0f} s."
    )


def compare(series: int) -> None:
    """Print F1 on date and kind, for series of ten models with three outliers each."""
    count, rng = max(1, series // 20), np.random.default_rng(0)
    table = Table(
        f"Automatic orders: {count:,} series per model, ± one Monte Carlo standard error",
        ["model", "F1, jaxts", "F1, X-13", "difference"],
    )
    rows = {}
    for name in VARIED:
        y, planted = plant(rng, varied(rng, count, name))
        ours = events_of(outliers.detect_auto(y, _PERIOD))
        rows[name] = ours, [events for _, events in x13.run_automatic(list(y))[1]], planted
    rows["all"] = tuple([one for row in rows.values() for one in row[part]] for part in range(3))
    for name, row in rows.items():
        table.row(name, *f1_cells(*row))
