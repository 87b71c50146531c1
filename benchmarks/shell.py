"""``jaxts outliers FILE`` from the shell, start-up and compiling included, against X-13."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks import cores, measure, x13
from benchmarks.series import airline, plant
from benchmarks.table import Table, figures
from jaxts import tables

_SHORTEST, _LONGEST = 250, 350


def compare(count: int) -> None:
    """Time both on ragged series of about 300 months, with three outliers each."""
    rng, frames = np.random.default_rng(0), []
    for number, length in enumerate(rng.integers(_SHORTEST, _LONGEST + 1, count)):
        y = 2000 + plant(rng, airline(rng, 1, -0.4, -0.6, length))[0][0]
        dates = pd.date_range("1990-01-01", periods=length, freq="MS")
        frames.append(pd.DataFrame({"unique_id": f"s{number}", "ds": dates, "y": y.round(3)}))
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "ragged.csv")
        pd.concat(frames).to_csv(path, index=False)
        compare_file(path)


def compare_file(path: Path) -> None:
    """Time both on monthly series. Each chooses between logs and levels under the airline model."""
    groups = tables.read(path).groupby("unique_id", sort=False)
    series = [group["y"].to_numpy() for _, group in groups]
    counts = range(1, min(2, len(cores.AVAILABLE) or 1) + 1)
    theirs, ours = [], []
    for _ in range(measure.REPEATS):
        theirs.append(x13.run_airline(series, search=True, logs=True).cpu_seconds)
        ours.append([_twice(path, count) for count in counts])
    peer = float(np.median(theirs))
    table = Table(
        f"Seconds from the shell: {path.name}, {len(series):,} series. "
        f"X-13 takes {peer:.1f} on one core.",
        ["cores", "empty cache", "ratio", "second run", "ratio"],
        labels=0,
    )
    for count, (cold, warm) in zip(counts, np.median(ours, axis=0), strict=True):
        table.row(count, *(figures(x, 2) for x in (cold, peer / cold, warm, peer / warm)))


def _twice(path: Path, count: int) -> list[float]:
    command, seconds = [sys.executable, "-m", "jaxts", "outliers", str(path)], []
    with tempfile.TemporaryDirectory() as cache, cores.using(count):
        environment = os.environ | {"XDG_CACHE_HOME": cache}
        environment.pop("JAX_COMPILATION_CACHE_DIR", None)
        for _ in range(2):
            start = time.perf_counter()
            subprocess.run(command, env=environment, check=True, capture_output=True)
            seconds.append(time.perf_counter() - start)
    return seconds
