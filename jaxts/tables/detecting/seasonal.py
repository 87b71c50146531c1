"""The outlier job by the seasonal tests, which fit no model."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import NDArray

from jaxts import outliers
from jaxts.core import Status
from jaxts.outliers.seasonal.logs import prefers_logs
from jaxts.reading import Series
from jaxts.tables.outlier_tables import Findings
from jaxts.tables.plans import Settings, run_plans, scale_obstacle, status_remark
from jaxts.tables.scales import from_logs

SeasonalTest = Literal["auto", "pr", "pr-ph", "ssl"]
Deterministic = Literal["none", "constant", "trend", "seasonal", "seasonal+trend"]

_FEWEST_CYCLES = 3


@dataclass(frozen=True)
class _Plan:
    """Which of a series' values to test, and how. `run_plans` takes it in place of a `Plan`."""

    series: Series
    slots: NDArray[np.intp]
    period: int
    refusal: Status | None

    @classmethod
    def of(cls, series: Series, settings: Settings) -> Self:
        slots, frequency = series.in_use()
        period, values = settings.options.period or frequency.period, series.values[slots]
        refusal = scale_obstacle(series, settings.log)
        if refusal is None and len(values) < _FEWEST_CYCLES * period:
            refusal = Status.TOO_SHORT
        return cls(series, slots, period, refusal)

    def obstacle(self) -> Status | None:
        return self.refusal

    def row(self) -> NDArray[np.float64]:
        return self.series.values[self.slots]


def search_seasonal(
    every: Sequence[Series],
    settings: Settings,
    test: SeasonalTest,
    deterministic: Deterministic,
    progress: Callable[[int, int], object] | None,
) -> tuple[list[Findings], list[list[str]]]:
    """Return each series' findings, and the remarks on it."""

    def search(block: Any, period: int) -> tuple[outliers.SeasonalDetection, Any]:
        is_log = np.full(len(block), settings.log == "yes")
        if settings.log == "auto":
            is_log = np.asarray(prefers_logs(block, period))
        y = np.log(block, out=block.copy(), where=is_log[:, None])
        options: Any = {"critical": settings.critical, "deterministic": deterministic}
        options["max_outliers"] = settings.limit(block.shape[1])
        return outliers.detect_seasonal(y, period, test, settings.alpha, **options), is_log

    plans: list[Any] = [_Plan.of(series, settings) for series in every]
    outcomes = run_plans(plans, search, [plan.period for plan in plans], progress)
    findings = [_findings(*pair, test) for pair in zip(plans, outcomes, strict=True)]
    return findings, [_remarks(*pair, settings) for pair in zip(plans, findings, strict=True)]


def _findings(plan: _Plan, outcome: Any, test: SeasonalTest) -> Findings:
    series, slots = plan.series, plan.slots
    if isinstance(outcome, Status):
        return Findings.failed(series, _label(test, plan), outcome)
    found, is_log = outcome
    label = _label("pr-ph" if found.periodic else test.replace("auto", "pr"), plan)
    cleaned = found.cleaned[: len(slots)]
    cleaned = from_logs(cleaned, series.values[slots]) if is_log else cleaned
    return Findings.from_slots(series, slots, label, found, cleaned, bool(is_log))


def _label(test: str, plan: _Plan) -> str:
    return f"{'Seasonal' if test == 'auto' else test.upper()} test, period {plan.period}"


def _remarks(plan: _Plan, found: Findings, settings: Settings) -> list[str]:
    remarks = [] if found.status == Status.OK else [status_remark(plan.series, found.status)]
    if found.is_processed and plan.period == 1 and settings.options.period is None:
        remarks.append(
            "it has no seasonal period, so it is tested as a plain random walk; give the period if "
            "it has one"
        )
    return remarks
