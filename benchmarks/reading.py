"""Reading a large clean file, against `pandas.read_csv`."""

import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd

from jaxts import tables

_ROWS_PER_SERIES_ASKED = 2500
_REPEATS = 5


def compare(series: int) -> None:
    """Print the best of five reads. The default of 2,000 `series` gives 5 million rows."""
    rows = _ROWS_PER_SERIES_ASKED * series
    print(f"\nReading a long CSV file of {rows:,} rows, with pandas {pd.__version__}\n")
    print("| file | jaxts, s | pandas, s | ratio | jaxts CPU, s | pandas CPU, s | CPU ratio |")
    print("| --- | ---: | ---: | ---: | ---: | ---: | ---: |")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "long.csv")
        for length, frequency, decimals in ((2500, "D", 3), (250, "MS", 3), (250, "MS", 15)):
            _write(path, rows // length, length, frequency, decimals)
            runs = [
                [_seconds(read, path) for read in (tables.read, pd.read_csv)]
                for _ in range(_REPEATS)
            ]
            (wall, cpu), (peer_wall, peer_cpu) = np.min(runs, axis=0)
            print(
                f"| {rows // length:,} series, {decimals} decimals | {wall:.2f} | {peer_wall:.2f} "
                f"| {wall / peer_wall:.1f} | {cpu:.2f} | {peer_cpu:.2f} | {cpu / peer_cpu:.1f} |"
            )


def _write(path: Path, count: int, length: int, frequency: str, decimals: int) -> None:
    dates = pd.date_range("2000", periods=length, freq=frequency).strftime("%Y-%m-%d")
    names = [f"S{number}" for number in range(count)]
    index = pd.MultiIndex.from_product([names, dates], names=["unique_id", "ds"])
    values = np.random.default_rng(0).normal(500, 100, len(index)).round(decimals)
    pd.Series(values, index, name="y").to_csv(path)


def _seconds(read: Callable[[Path], object], path: Path) -> tuple[float, float]:
    """Return the elapsed time and the CPU time, which differ since both readers use threads."""
    start, start_cpu = time.perf_counter(), time.process_time()
    read(path)
    return time.perf_counter() - start, time.process_time() - start_cpu
