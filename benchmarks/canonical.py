"""The canonical decomposition against X-13's SEATS: CPU time, agreement and memory."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import jax
import numpy as np

from benchmarks import measure, x13
from benchmarks.contest import Contest, other_program
from benchmarks.peers import AIRLINE
from benchmarks.series import airline
from benchmarks.table import Table, versus
from jaxts import arima, decompose, tables

# SEATS is slow, and its time per series does not depend on their number.
_MOST_SEATS_SERIES = 200
_REAL_LENGTH = 120
_TABLES = {"seasonal": "s10", "trend": "s12"}


@dataclass(frozen=True)
class Seats:
    """The cost of a run, and its components. They are NaN where SEATS gave none."""

    cpu_seconds: float
    seasonal: np.ndarray
    trend: np.ndarray


def run_seats(
    series: np.ndarray, model: arima.Model, params: Sequence[arima.Params] | None = None
) -> Seats:
    """Decompose each row additively in one process, with `params` fixed or else fitted."""
    specs = [
        x13.series_spec(y, model.period) + _job(model, params and params[number])
        for number, y in enumerate(series)
    ]
    seconds, found = x13.run_specs(
        specs, lambda spec: [x13.read_table(spec, table) for table in _TABLES.values()]
    )
    whole = [[np.broadcast_to(values, series.shape[1]) for values in row] for row in found]
    return Seats(seconds, *np.swapaxes(whole, 0, 1))


def contest(series: int) -> Contest:
    """Fit the airline model and decompose."""
    y = _draw(series)
    few = y[:_MOST_SEATS_SERIES]
    return Contest(
        lambda: _fit_and_decompose(y),
        series,
        lambda: other_program(run_seats(few, AIRLINE).cpu_seconds, len(few)),
    )


def compare(series: int) -> None:
    """Print the time that each program takes to fit the airline model and decompose."""
    y = _draw(series)
    few = y[:_MOST_SEATS_SERIES]
    peer = run_seats(few, AIRLINE).cpu_seconds / len(few)
    seconds, compiling = measure.warm_and_compile(_fit_and_decompose, y)
    table = Table(
        f"CPU time per series: {series:,} airline series of 240 points, float64",
        ["job", "jaxts, ms", "X-13, ms", "ratio", "jaxts compile, s"],
    )
    table.row("fit and canonical decomposition", *versus(seconds / series, peer, compiling))
    params = arima.fit(y, AIRLINE).params
    rows = [
        jax.tree.map(lambda leaf, n=n: leaf[n], jax.device_get(params)) for n in range(len(few))
    ]
    some = jax.tree.map(lambda leaf: leaf[: len(few)], params)
    for name, job, count in (
        ("canonical_stderr", lambda: decompose.canonical_stderr(few, AIRLINE, some), len(few)),
        ("beveridge_nelson", lambda: decompose.beveridge_nelson(y, AIRLINE, params), series),
        ("canonical alone", lambda: decompose.canonical(y, AIRLINE, params), series),
    ):
        seconds, _ = measure.warm_and_compile(job)
        table.row(name, f"{1e3 * seconds / count:.3f}")

    ours, theirs = decompose.canonical(y, AIRLINE, params), run_seats(few, AIRLINE, rows)
    gaps = [np.abs(getattr(ours, name)[: len(few)] - getattr(theirs, name)) for name in _TABLES]
    print(
        f"\nAt equal coefficients, the trend and the seasonal of {len(few)} series are within "
        f"{np.max(gaps):.1e} innovation standard deviations of SEATS at every date"
    )
    _, peak = measure.with_peak(_large_job, series)
    print(f"Peak memory of the first job: {peak:.2f} GB (Python and JAX included)")


def compare_accuracy(path: Path) -> None:
    """Print the largest gap to SEATS at fixed coefficients, on logs of a file's monthly series."""
    groups = [group.y.to_numpy() for _, group in tables.read(path).groupby("unique_id")]
    rows = [y[-_REAL_LENGTH:] for y in groups if len(y) >= _REAL_LENGTH and y.min() > 0]
    y = np.log(rows[:: max(1, len(rows) // _MOST_SEATS_SERIES)][:_MOST_SEATS_SERIES])
    params = arima.Params(ma=[-0.4], seasonal_ma=[-0.6])
    ours, theirs = decompose.canonical(y, AIRLINE, params), run_seats(y, AIRLINE, [params] * len(y))
    gap = np.max([np.abs(getattr(ours, name) - getattr(theirs, name)) for name in _TABLES])
    print(f"\nAgainst SEATS on {len(y)} series: the largest gap in logs is {gap:.0e}")


def _draw(count: int) -> np.ndarray:
    return airline(np.random.default_rng(0), count, -0.4, -0.6)


def _fit_and_decompose(y: np.ndarray) -> decompose.Components:
    return decompose.canonical(y, AIRLINE, arima.fit(y, AIRLINE).params)


def _large_job(count: int) -> float:
    return measure.gigabytes(_fit_and_decompose(_draw(count)))


def _job(model: arima.Model, params: arima.Params | None) -> str:
    orders = "({} {} {})({} {} {})".format(*model.order, *model.seasonal[:3])
    if params is not None:
        fixed = {"ar": [*params.ar, *params.seasonal_ar]}
        fixed["ma"] = [-value for value in (*params.ma, *params.seasonal_ma)]
        for name, values in fixed.items():
            listed = "\n".join(f"{value:.15f}f" for value in values)
            orders += f"\n{name}=({listed})" if values else ""
    # At the default qmax, SEATS changes a model that fits badly.
    return (
        f"arima{{ model={orders} }}\nestimate{{ print=none }}\n"
        f"seats{{ print=none noadmiss=no qmax=9999 save=({' '.join(_TABLES.values())}) }}\n"
    )
