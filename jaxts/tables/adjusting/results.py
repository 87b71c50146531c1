"""Putting outliers back into the components, and the tables that report an adjustment."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np
import pandas as pd

from jaxts.core import Status
from jaxts.outliers import Kind
from jaxts.reading import Collection
from jaxts.tables.adjusting.blocks import BlockAdjustment, Floats, Recipe
from jaxts.tables.outlier_tables import Findings, series_table
from jaxts.tables.plans import Plan

# Leaving a seasonal series unadjusted does more harm than adjusting one that needs none.
_SEASONALITY_LEVEL = 0.05
_COMPONENTS = ("adjusted", "trend", "seasonal", "irregular", "calendar")


@dataclass(frozen=True)
class Adjustment:
    """What the job made of one series. The components refer to its full calendar."""

    findings: Findings
    status: Status
    components: dict[str, Floats] = field(default_factory=dict)
    """Empty for a series that failed."""
    method: str = ""
    mode: str = ""
    refusal: Status = Status.OK
    is_seasonal: bool = False
    is_approximated: bool = False
    seasonality_pvalue: float = np.nan
    residual_qs: float = np.nan
    residual_pvalue: float = np.nan

    @classmethod
    def of(cls, plan: Plan, recipe: Recipe, outcome: Status | BlockAdjustment, force: bool) -> Self:
        """Read what `run_plans` returned for one series."""
        if isinstance(outcome, Status):
            return cls(Findings.of(plan, outcome), outcome)
        findings, parts = Findings.of(plan, outcome.search), outcome.parts
        if np.isnan(outcome.cleaned).all():
            return cls(findings, findings.status)
        if np.isnan(parts.trend).all():
            return cls(findings, Status(int(parts.status)))

        # A series that is too short to test has a seasonal model because the caller asked for one.
        is_ruled_out = outcome.seasonality_pvalue >= _SEASONALITY_LEVEL and not force
        is_constant = findings.status == Status.CONSTANT
        is_seasonal = recipe.period > 1 and not is_ruled_out and not is_constant
        method = "canonical" if parts.is_canonical else recipe.method
        return cls(
            findings=findings,
            status=findings.status or Status(int(parts.status)),
            components=_components(plan, outcome, method, is_seasonal),
            method=method,
            mode="multiplicative" if outcome.search.is_log else "additive",
            refusal=Status(int(outcome.refusal)),
            is_seasonal=is_seasonal
            or bool(plan.design.effect(outcome.search.detection.fit.beta, "cycle").any()),
            is_approximated=bool(parts.is_approximated),
            seasonality_pvalue=float(outcome.seasonality_pvalue),
            residual_qs=float(outcome.residual_qs) if is_seasonal else np.nan,
            residual_pvalue=float(outcome.residual_pvalue) if is_seasonal else np.nan,
        )


def _components(
    plan: Plan, outcome: BlockAdjustment, method: str, is_seasonal: bool
) -> dict[str, Floats]:
    """Return the parts in the data's units. The irregular is what is left, spikes included."""
    y, period = plan.series.values[plan.slots], plan.search.model.period
    trend, seasonal = outcome.parts.trend[: len(y)], outcome.parts.seasonal[: len(y)] * is_seasonal
    is_log, found = outcome.search.is_log, outcome.search.detection
    if is_log and method != "x11":
        trend, seasonal = _unbiased(outcome.cleaned[: len(y)], trend, seasonal, period)
    levels, seasons = _shifts(found, len(y), period)
    trend, seasonal = trend + levels, seasonal + seasons * is_seasonal
    calendar, cycles, known = (
        plan.design.effect(found.fit.beta, role)[: len(y)]
        for role in ("calendar", "cycle", "level")
    )
    trend, seasonal = trend + known, seasonal + calendar + cycles
    if is_log:
        trend, seasonal, calendar = np.exp(trend), np.exp(seasonal), np.exp(calendar)
    if found.status == Status.CONSTANT:
        trend = np.full(len(y), y[0])
    remove = np.divide if is_log else np.subtract
    adjusted = remove(y, seasonal)
    # Adding zero turns the negative zeros of an absent seasonal into plain ones.
    values = np.full((len(_COMPONENTS), len(plan.series.values)), np.nan)
    values[:, plan.slots] = adjusted, trend, seasonal + 0.0, remove(adjusted, trend), calendar
    return dict(zip(_COMPONENTS, values, strict=True))


def _unbiased(y: Floats, trend: Floats, seasonal: Floats, period: int) -> tuple[Floats, Floats]:
    """Shift logs so that the seasonal and the irregular factors average one, as SEATS does.

    Factors whose logs average zero average more than one, which would leave the trend too low.
    """
    whole_cycles = len(y) // period * period or len(y)
    seasonal_bias = np.log(np.mean(np.exp(seasonal[:whole_cycles])))
    irregular_bias = np.log(np.nanmean(np.exp(y - trend - seasonal)))
    return trend + seasonal_bias + irregular_bias, seasonal - seasonal_bias


def _shifts(found: Any, length: int, period: int) -> tuple[Floats, Floats]:
    """Return what the lasting outliers add to the trend and to the seasonal."""
    levels, seasons = np.zeros(length), np.zeros(length)
    for date, kind, size in zip(found.index, found.kind, found.size, strict=True):
        if kind == Kind.LS:
            levels[date:] += size
        elif kind == Kind.SLS:
            # A shift in one season also moves the year's mean, which is no part of a seasonal.
            seasons[date::period] += size
            seasons[date:] -= size / period
            levels[date:] += size / period
    return levels, seasons


def component_table(
    collection: Collection, adjustments: Sequence[Adjustment], has_calendar: bool
) -> pd.DataFrame:
    """One row for each period of each series."""
    pairs = [(len(s.values), a) for s, a in zip(collection.series, adjustments, strict=True)]
    components: dict[str, Any] = {
        name: [one.components.get(name, np.full(length, np.nan)) for length, one in pairs]
        for name in _COMPONENTS
    }
    calendar = {"calendar": components.pop("calendar")}
    return collection.long_table(
        y=[series.values for series in collection.series],
        **components,
        mode=[np.full(length, one.mode, object) for length, one in pairs],
        residual_pvalue=[np.full(length, one.residual_pvalue) for length, one in pairs],
        **(calendar if has_calendar else {}),
    )


def report_table(collection: Collection, adjustments: Sequence[Adjustment]) -> pd.DataFrame:
    """One row for each series."""
    table = series_table(collection, [one.findings for one in adjustments])
    return table.drop(columns=["scale", "critical", "period"]).assign(
        status=[one.status.name for one in adjustments],
        processed=[bool(one.components) for one in adjustments],
        method=[one.method for one in adjustments],
        mode=[one.mode for one in adjustments],
        seasonal=[one.is_seasonal for one in adjustments],
        approximated=[one.is_approximated for one in adjustments],
        seasonality_pvalue=[one.seasonality_pvalue for one in adjustments],
        residual_qs=[one.residual_qs for one in adjustments],
        residual_pvalue=[one.residual_pvalue for one in adjustments],
        period=table["period"],
    )
