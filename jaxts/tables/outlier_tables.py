"""The tables that report an outlier search."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from jaxts import arima
from jaxts.core import Status
from jaxts.outliers import AutoDetection, Kind
from jaxts.reading import Collection, Series
from jaxts.tables.plans import Plan
from jaxts.tables.scales import ScaledDetection


@dataclass(frozen=True)
class Findings:
    """What the search made of one series. `slots` and `cleaned` refer to its full calendar."""

    model: arima.Model | str
    status: Status
    is_processed: bool
    scale: str
    critical: float
    slots: NDArray[np.intp]
    kind: NDArray[np.integer]
    size: NDArray[np.float64]
    tstat: NDArray[np.float64]
    cleaned: NDArray[np.float64]
    periods: str = ""
    """The seasonal periods of the model, as text."""

    @classmethod
    def of(cls, plan: Plan, outcome: Status | ScaledDetection) -> Self:
        """Read what `run_plans` returned for one series."""
        if isinstance(outcome, Status):
            return cls.failed(plan.series, plan.search.model, outcome)
        model, found = chosen_model(plan, outcome), outcome.detection
        kept = [name for name, beta in zip(plan.design.names, found.fit.beta, strict=True) if beta]
        cycles = [
            f"{round(cycle, 2):g}"
            for cycle in plan.cycles
            if any(name.endswith(f":{cycle:g}") for name in kept)
        ]
        label = f"{model} with Fourier terms of period {' and '.join(cycles)}" if cycles else model
        findings = cls.from_slots(
            plan.series, plan.slots, label, found, outcome.cleaned, bool(outcome.is_log)
        )
        periods = [str(model.period)] * any(model.seasonal[:3]) + cycles
        return replace(findings, periods=" ".join(periods)) if findings.is_processed else findings

    @classmethod
    def failed(cls, series: Series, model: arima.Model | str, status: Status) -> Self:
        """A series that could not be searched has no outliers and keeps its values."""
        no_slots, no_values = np.empty(0, np.intp), np.empty(0)
        return cls(
            model,
            status,
            False,
            "",
            np.nan,
            no_slots,
            no_slots,
            no_values,
            no_values,
            series.values,
        )

    @classmethod
    def from_slots(
        cls,
        series: Series,
        slots: NDArray[np.intp],
        model: arima.Model | str,
        detection: Any,
        values: NDArray[np.float64],
        is_log: bool,
    ) -> Self:
        """Put any detection and its cleaned `values`, made at `slots`, back on the calendar."""
        status = Status(int(detection.status))
        if np.isnan(detection.size).all() or not np.isfinite(values).any():
            return cls.failed(series, model, status)
        cleaned = series.values.copy()
        cleaned[slots] = values[: len(slots)]
        used = detection.index >= 0
        kinds = getattr(detection, "kind", np.full(len(used), Kind.AO))
        return cls(
            model=model,
            status=status,
            is_processed=True,
            scale="log" if is_log else "level",
            critical=float(detection.critical),
            slots=slots[detection.index[used]],
            kind=kinds[used],
            size=detection.size[used],
            tstat=detection.tstat[used],
            cleaned=cleaned,
        )


def chosen_model(plan: Plan, outcome: ScaledDetection) -> arima.Model:
    """Return the model that a series ended with."""
    found = outcome.detection
    return found.selection.model() if isinstance(found, AutoDetection) else plan.search.model


def outlier_table(collection: Collection, findings: Sequence[Findings]) -> pd.DataFrame:
    """One row for each outlier."""
    pairs = list(zip(collection.series, findings, strict=True))
    return collection.long_table(
        [found.slots for found in findings],
        kind=[np.array([Kind(code).name for code in found.kind], str) for found in findings],
        size=[found.size for found in findings],
        tstat=[found.tstat for found in findings],
        scale=[np.full(len(found.slots), found.scale) for found in findings],
        observed=[series.values[found.slots] for series, found in pairs],
        cleaned=[found.cleaned[found.slots] for found in findings],
    )


def cleaned_table(collection: Collection, findings: Sequence[Findings]) -> pd.DataFrame:
    """One row for each period of each series."""
    return collection.long_table(
        y=[found.cleaned for found in findings],
        observed=[series.values for series in collection.series],
    )


def series_table(collection: Collection, findings: Sequence[Findings]) -> pd.DataFrame:
    """One row for each series."""
    return pd.DataFrame(
        {
            "unique_id": collection.names(),
            "status": [found.status.name for found in findings],
            "processed": [found.is_processed for found in findings],
            "model": [str(found.model) for found in findings],
            "scale": [found.scale for found in findings],
            "frequency": [str(series.in_use()[1]) for series in collection.series],
            "observations": [series.observations for series in collection.series],
            "outliers": [len(found.slots) for found in findings],
            "critical": [found.critical for found in findings],
            "period": [found.periods for found in findings],
        }
    )
