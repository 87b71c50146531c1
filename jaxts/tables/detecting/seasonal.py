"""The outlier job by the seasonal tests, which fit no model."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from jaxts import outliers
from jaxts.core import Status
from jaxts.tables.blocks import map_blocks
from jaxts.tables.outlier_tables import Findings
from jaxts.tables.plans import Settings, scale_obstacle, status_remark
from jaxts.tables.scales import from_logs
from jaxts.tables.series import Series

SeasonalTest = Literal["auto", "pr", "pr-ph", "ssl"]
Deterministic = Literal["none", "constant", "trend", "seasonal", "seasonal+trend"]

_FEWEST_CYCLES = 3
# The differences that two outliers spoil.
_IGNORED_DIFFERENCES = 4


@dataclass(frozen=True)
class _Plan:
    slots: NDArray[np.intp]
    period: int
    is_log: bool
    obstacle: Status | None


def search_seasonal(
    every: Sequence[Series],
    settings: Settings,
    test: SeasonalTest,
    deterministic: Deterministic,
    progress: Callable[[int, int], object] | None,
) -> tuple[list[Findings], list[list[str]]]:
    """Return each series' findings, and the remarks on it."""
    plans = [_plan(series, settings) for series in every]
    findings = [
        Findings.failed(series, _label(test, plan), plan.obstacle or Status.OK)
        for series, plan in zip(every, plans, strict=True)
    ]

    def search(block: NDArray[np.float64], period: int) -> outliers.SeasonalDetection:
        limit = settings.limit(block.shape[1])
        options: Any = {"critical": settings.critical, "deterministic": deterministic}
        return outliers.detect_seasonal(
            block, period, test, settings.alpha, max_outliers=limit, **options
        )

    runnable = [position for position, plan in enumerate(plans) if plan.obstacle is None]
    rows = [every[position].values[plans[position].slots] for position in runnable]
    scaled = [np.log(y) if plans[p].is_log else y for p, y in zip(runnable, rows, strict=True)]
    results = map_blocks(search, scaled, [plans[position].period for position in runnable])
    for done, (row, found) in enumerate(results, 1 + len(every) - len(runnable)):
        position, cleaned = runnable[row], found.cleaned[: len(rows[row])]
        plan = plans[position]
        label = _label("pr-ph" if found.periodic else test.replace("auto", "pr"), plan)
        cleaned = from_logs(cleaned, rows[row]) if plan.is_log else cleaned
        findings[position] = Findings.from_slots(
            every[position], plan.slots, label, found, cleaned, plan.is_log
        )
        if progress is not None:
            progress(done, len(every))
    return findings, [
        _remarks(*each, settings) for each in zip(every, plans, findings, strict=True)
    ]


def _plan(series: Series, settings: Settings) -> _Plan:
    slots, frequency = series.in_use()
    period, values = settings.options.period or frequency.period, series.values[slots]
    obstacle = scale_obstacle(series, settings.log)
    if obstacle is None and len(values) < _FEWEST_CYCLES * period:
        obstacle = Status.TOO_SHORT
    is_open = settings.log == "auto" and obstacle is None
    is_log = settings.log == "yes" or (is_open and _prefers_logs(values, period))
    return _Plan(slots, period, is_log, obstacle)


def _prefers_logs(y: NDArray[np.float64], period: int) -> bool:
    """Compare the likelihoods of seasonal random walks with Laplace steps. A tie goes to levels."""
    if (y <= 0).any() or np.isinf(y).any():
        return False

    def spread(x: NDArray[np.float64]) -> float:
        w = x[period:] - x[:-period]
        w = w[~np.isnan(w)]
        if len(w) <= 2 * _IGNORED_DIFFERENCES:
            return 0.0
        return float(np.sort(np.abs(w - np.median(w)))[:-_IGNORED_DIFFERENCES].mean())

    logs = np.log(y)
    return bool(spread(logs) * np.exp(np.nanmean((logs[period:] + logs[:-period]) / 2)) < spread(y))


def _label(test: str, plan: _Plan) -> str:
    return f"{'Seasonal' if test == 'auto' else test.upper()} test, period {plan.period}"


def _remarks(series: Series, plan: _Plan, found: Findings, settings: Settings) -> list[str]:
    remarks = [] if found.status == Status.OK else [status_remark(series, found.status)]
    if found.is_processed and plan.period == 1 and settings.options.period is None:
        remarks.append(
            "it has no seasonal period, so it is tested as a plain random walk; give the period if "
            "it has one"
        )
    return remarks
