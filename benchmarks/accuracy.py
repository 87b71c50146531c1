"""How often each program finds what was planted, and how high a likelihood it reaches."""

from pathlib import Path

import numpy as np

from benchmarks import x13
from benchmarks.peers import AIRLINE, jaxts_events, statsmodels_loglik
from benchmarks.series import Events, airline, padded, plant
from benchmarks.table import Table
from jaxts import arima, tables

_DESIGNS = [(-0.4, -0.6), (-0.1, -0.3), (-0.8, -0.6), (-0.6, -0.9), (0.3, -0.5)]
_SHORTFALL = 0.02


def compare_detection(count: int) -> None:
    """Print F1 on date and kind, and the share of clean series with any alarm."""
    table = Table(
        f"Detection: {count:,} series per row, ± one Monte Carlo standard error",
        ["ma, seasonal_ma", "F1, jaxts", "F1, X-13", "difference", "alarms, jaxts", "alarms, X-13"],
    )
    rng = np.random.default_rng(0)
    for ma, seasonal_ma in _DESIGNS:
        clean = airline(rng, count, ma, seasonal_ma)
        series, planted = plant(rng, clean)
        found = jaxts_events(series), x13.run_airline(list(series), search=True).outliers
        alarms = jaxts_events(clean), x13.run_airline(list(clean), search=True).outliers
        table.row(f"{ma}, {seasonal_ma}", *f1_cells(*found, planted), *map(alarm_rate, alarms))


def compare_likelihoods(path: Path) -> None:
    """Print how often each program's airline fit is as good as the best of the three."""
    table = tables.read(path)
    series = [group["y"].to_numpy() for _, group in table.groupby("unique_id", sort=False)]
    logliks = {
        "jaxts": np.asarray(arima.fit(padded(series), AIRLINE).loglik),
        "X-13": np.array(x13.run_airline(series, search=False).loglik),
        "statsmodels": np.array([statsmodels_loglik(y) for y in series]),
    }
    best = np.nanmax(list(logliks.values()), axis=0)
    print(
        f"\nAirline fits within {_SHORTFALL} of the best log-likelihood: {len(series):,} series\n"
    )
    for name, values in logliks.items():
        print(f"{name}: {np.mean(values >= best - _SHORTFALL):.1%}")


def f1(found: list[Events], planted: list[Events]) -> tuple[float, np.ndarray]:
    """Return F1, and each series' term in its linear expansion, from which its error follows."""
    pairs = list(zip(found, planted, strict=True))
    hits = np.array([2 * len(a & b) for a, b in pairs])
    totals = np.array([len(a) + len(b) for a, b in pairs])
    score = hits.sum() / totals.sum()
    return score, (hits - score * totals) / totals.mean()


def f1_cells(ours: list[Events], theirs: list[Events], planted: list[Events]) -> list[str]:
    """Return both programs' F1, and the difference with its standard error."""
    (score, terms), (peer, peer_terms) = f1(ours, planted), f1(theirs, planted)
    error = np.std(terms - peer_terms) / np.sqrt(len(planted))
    return [f"{score:.3f}", f"{peer:.3f}", f"{score - peer:+.3f} ± {error:.3f}"]


def alarm_rate(found: list[Events]) -> str:
    """Return the share of series with any finding, and its standard error."""
    rate = np.mean([bool(events) for events in found])
    return f"{100 * rate:.1f}% ± {100 * np.sqrt(rate * (1 - rate) / len(found)):.1f}"
