"""The structural model and the Hodrick-Prescott filter against statsmodels."""

import warnings
from collections.abc import Callable
from pathlib import Path

import numpy as np
from statsmodels.tsa.filters.hp_filter import hpfilter
from statsmodels.tsa.statespace.structural import UnobservedComponents

from benchmarks import measure
from benchmarks.series import LENGTH, padded
from benchmarks.table import Table, versus
from jaxts import decompose, tables

_PERIOD, _SMOOTHING = 12, 129600.0
_GIVEN = decompose.StructuralVariances(level=0.5, slope=0.001, seasonal=0.1, irregular=1.0)
_PEER_SERIES = 20
_SHORTFALL = 1e-3


def _model(y: np.ndarray) -> UnobservedComponents:
    return UnobservedComponents(y, "lltrend", seasonal=_PERIOD, use_exact_diffuse=True)


def _peer_fit(y: np.ndarray) -> object:
    with warnings.catch_warnings(action="ignore"):
        return _model(y).fit(disp=False, cov_type="none")


def _peer_order(variances: decompose.StructuralVariances) -> np.ndarray:
    return np.array([variances.irregular, variances.level, variances.slope, variances.seasonal]).T


_JOBS: dict[str, tuple[Callable, Callable]] = {
    "structural, fitted": (lambda y: decompose.structural(y, _PERIOD), _peer_fit),
    "structural, given variances": (
        lambda y: decompose.structural(y, _PERIOD, variances=_GIVEN),
        lambda y: _model(y).smooth(_peer_order(_GIVEN), cov_type="none"),
    ),
    "Hodrick-Prescott": (
        lambda y: decompose.hodrick_prescott(y, _SMOOTHING),
        lambda y: hpfilter(y, _SMOOTHING),
    ),
    "Hodrick-Prescott, one-sided": (
        lambda y: decompose.hodrick_prescott(y, _SMOOTHING, one_sided=True),
        lambda y: [hpfilter(y[:end], _SMOOTHING)[1][-1] for end in range(3, len(y) + 1)],
    ),
}


def compare(series: int) -> None:
    """Print the time that each program takes on the same series, and jaxts' peak memory."""
    table = Table(
        f"CPU time per series: {series:,} monthly series of {LENGTH} points, float64",
        ["job", "jaxts, ms", "statsmodels, ms", "ratio", "jaxts compile, s", "jaxts peak, GB"],
    )
    few = _draw(series)[:_PEER_SERIES]
    for name, (_, peer) in _JOBS.items():
        (warm, compiling), peak = measure.with_peak(_time, name, series)
        peer(few[0])
        ours, theirs = warm / series, np.mean([measure.seconds(peer, y) for y in few])
        table.row(name, *versus(ours, theirs, compiling), f"{peak:.2f}")


def compare_likelihoods(path: Path, series: int) -> None:
    """Print which program finds the higher peak, on logs of monthly series spread over a file."""
    groups = tables.read(path).groupby("unique_id", sort=False)
    logs = [np.log(group["y"].to_numpy()) for _, group in groups]
    logs = [logs[place] for place in np.unique(np.linspace(0, len(logs) - 1, series).astype(int))]
    fitted = _peer_order(decompose.structural(padded(logs), _PERIOD).variances)
    # statsmodels evaluates both fits, so no convention about constants enters.
    lead = np.array(
        [_model(y).loglike(ours) - _peer_fit(y).llf for y, ours in zip(logs, fitted, strict=True)]
    )
    print(
        f"\nStructural fits of {len(lead):,} series, by more than {_SHORTFALL} in log-likelihood: "
        f"jaxts is higher on {np.sum(lead > _SHORTFALL)}, lower on {np.sum(~(lead >= -_SHORTFALL))}"
        f". Its lead runs from {lead.min():.2g} to {lead.max():.2g}."
    )


def _draw(count: int) -> np.ndarray:
    rng = np.random.default_rng(0)
    noise, level, slope, shocks = (
        np.sqrt(variance) * rng.normal(size=(count, LENGTH)) for variance in _peer_order(_GIVEN)
    )
    # The sum over a period is the shock, so each season moves by the shocks' difference.
    moves = np.diff(shocks, prepend=0).reshape(count, -1, _PERIOD)
    return np.cumsum(level + slope.cumsum(1), 1) + moves.cumsum(1).reshape(count, -1) + noise


def _time(name: str, count: int) -> tuple[float, float]:
    return measure.warm_and_compile(_JOBS[name][0], _draw(count))
