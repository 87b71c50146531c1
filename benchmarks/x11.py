"""X-11 against X-13's, on the same series: CPU time, memory and agreement."""

import re
from dataclasses import dataclass
from pathlib import Path

import jax
import numpy as np

from benchmarks import measure, x13
from benchmarks.contest import Contest, other_program
from benchmarks.series import airline
from benchmarks.table import Table, versus
from jaxts import decompose, tables

TABLES = {
    "seasonal": "d10",
    "adjusted": "d11",
    "trend": "d12",
    "irregular": "d13",
    "weights": "c17",
}
MODES = {"additive": "add", "multiplicative": "mult"}


@dataclass(frozen=True)
class Run:
    """The cost of a run of X-13, its tables under our names, and each series' diagnostics."""

    cpu_seconds: float
    tables: dict[str, np.ndarray]
    diagnostics: list[dict[str, str]]


def contest(series: int) -> Contest:
    """Adjust series of 240 months."""
    job = _simulate(series), 12, "multiplicative"
    return Contest(
        lambda: decompose.x11(*job),
        series,
        lambda: other_program(run_x13(*job, timing=True).cpu_seconds, series),
    )


def compare(series: int) -> None:
    """Print the time that each program takes on the same series, and our peak memory."""
    whole = _simulate(series)
    lost = np.random.default_rng(1).integers(60, size=(2, series, 1))
    dates = np.arange(whole.shape[1])
    ragged = np.where((dates >= lost[0]) & (dates[::-1] >= lost[1]), whole, np.nan)
    jobs = [
        ("240 months, additive", whole, 12, "additive"),
        ("240 months, multiplicative", whole, 12, "multiplicative"),
        ("122 to 240 months, padded with NaN", ragged, 12, "multiplicative"),
        ("80 quarters, multiplicative", _quarters(whole), 4, "multiplicative"),
    ]
    table = Table(
        f"X-11, CPU time per series: {series:,} series, float64",
        ["series", "jaxts, ms", "X-13, ms", "ratio", "jaxts compile, s"],
    )
    for name, y, period, mode in jobs:
        jax.clear_caches()
        warm, compiling = measure.warm_and_compile(decompose.x11, y, period, mode)
        peer = run_x13(y, period, mode, timing=True).cpu_seconds
        table.row(name, *versus(warm / series, peer / series, compiling))
    count = 50 * series
    held, peak = measure.with_peak(_large_job, count)
    print(
        f"\nPeak memory of X-11 on {count:,} series of 240 months: {peak:.2f} GB, of which "
        f"{peak - held:.2f} GB is not data or results (Python and JAX included)"
    )


def compare_accuracy(path: Path) -> None:
    """Print how closely the programs agree on the positive series of a monthly file."""
    groups = [
        group
        for _, group in tables.read(path).groupby("unique_id")
        if len(group) >= 36 and (group.y > 0).all()
    ]
    # Column 0 is a January, so that the months add up to calendar quarters.
    whole = np.full((len(groups), 12 * (max(map(len, groups)) // 12 + 2)), np.nan)
    for row, group in zip(whole, groups, strict=True):
        row[group.ds.iloc[0].month - 1 :][: len(group)] = group.y
    age = np.cumsum(~np.isnan(whole), axis=1)
    skip, keep = np.random.default_rng(0).integers(
        [[[0]], [[36]]], [[[12]], [[85]]], (2, len(age), 1)
    )
    short = np.where((age > skip) & (age <= skip + keep), whole, np.nan)
    table = Table(
        "X-11 against X-13: share of series within 0.1% at every date, and the largest gap",
        ["series", "mode", "count", "float64", "largest gap", "float32"],
        labels=2,
    )
    for name, y, period in (
        ("monthly", whole, 12),
        ("cut to 3 to 7 years", short, 12),
        ("summed to quarters", _quarters(whole), 4),
    ):
        y = y[np.sum(~np.isnan(y), axis=1) >= 3 * period]
        for mode in MODES:
            peer = run_x13(y, period, mode).tables
            double, single = (
                _gaps(decompose.x11(y.astype(dtype), period, mode, first_season=0), peer, mode)
                for dtype in (np.float64, np.float32)
            )
            close, rough = (f"{np.mean(gaps < 1e-3):.1%}" for gaps in (double, single))
            table.row(name, mode, f"{len(y):,}", close, f"{double.max():.0e}", rough)


def _gaps(parts: decompose.Components, peer: dict[str, np.ndarray], mode: str) -> np.ndarray:
    """Return each series' largest relative gap in tables D10 to D13, or NaN if it failed.

    An additive seasonal or irregular passes through zero, so its gap is relative to the data.
    """
    data, gaps = peer["seasonal"] + peer["adjusted"], []
    for name in ("seasonal", "irregular", "adjusted", "trend"):
        base = data if mode == "additive" and name in ("seasonal", "irregular") else peer[name]
        gap = np.abs((np.asarray(getattr(parts, name)) - peer[name]) / base)
        gaps.append(np.where(np.isnan(peer[name]), 0, gap).max(axis=1))
    return np.max(gaps, axis=0)


def _simulate(count: int) -> np.ndarray:
    return 100 * np.exp(airline(np.random.default_rng(0), count, -0.4, -0.6) / 100)


def _quarters(months: np.ndarray) -> np.ndarray:
    return months.reshape(len(months), -1, 3).sum(axis=2)


def _large_job(count: int) -> float:
    y = _simulate(count)
    return measure.gigabytes((y, decompose.x11(y, 12, "multiplicative")))


def run_x13(
    y: np.ndarray,
    period: int,
    mode: str,
    seasons: np.ndarray | None = None,
    *,
    options: str = "",
    specs: str = "",
    timing: bool = False,
) -> Run:
    """Run X-13 on the rows of `y`, many to a process and with printing off.

    `seasons` are those of the first column. `options` go inside the x11 spec and `specs` beside
    it. With `timing`, X-13 saves a single table and writes no diagnostics.
    """
    saved = {"seasonal": "d10"} if timing else TABLES
    listed = " ".join(saved.values())
    job = f"{specs}\nx11{{ mode={MODES[mode]} print=none save=({listed})\n{options} }}\n"
    firsts = np.zeros(len(y), int) if seasons is None else seasons

    def read(spec: Path) -> tuple[dict[str, np.ndarray], dict[str, str]]:
        text = "" if timing else spec.with_suffix(".udg").read_text()
        found = {field: x13.read_table(spec, table) for field, table in saved.items()}
        return found, dict(re.findall(r"^(\S+): *(.*?) *$", text, re.MULTILINE))

    texts = [
        x13.series_spec(row, period, first) + job for row, first in zip(y, firsts, strict=True)
    ]
    seconds, runs = x13.run_specs(texts, read, [] if timing else ["-s"])
    results = {name: np.full(y.shape, np.nan) for name in saved}
    for row, (found, _) in enumerate(runs):
        for field, values in found.items():
            results[field][row, ~np.isnan(y[row])] = values
    return Run(seconds, results, [diagnostics for _, diagnostics in runs])
