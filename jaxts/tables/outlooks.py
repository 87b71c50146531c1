"""Fitting every series of a table and looking ahead, which forecasts and saved models share."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache, partial
from typing import Any

import jax
import numpy as np
from numpy.typing import NDArray

from jaxts.core import Status
from jaxts.core.devices import Sharded
from jaxts.outliers.outlook import look_ahead
from jaxts.tables.outlier_tables import Findings
from jaxts.tables.plans import Plan, run_plans, search_remarks
from jaxts.tables.scales import ScaledDetection, Search, search_block


@dataclass(frozen=True)
class Fitted:
    """One series' plan and what came of it. `outlook` is None for a series that failed."""

    plan: Plan
    outcome: Status | ScaledDetection
    findings: Findings
    outlook: Any

    @property
    def status(self) -> Status:
        """The search's status, or else the forecast's."""
        return self.findings.status or Status(int(self.outlook.status))

    @property
    def has_outlook(self) -> bool:
        """Whether there is a forecast for any date."""
        return self.outlook is not None and bool(np.isfinite(self.outlook.mean).any())

    @property
    def is_log(self) -> bool:
        """Whether the outlook is in logs."""
        return (
            not isinstance(self.outcome, Status)
            and bool(self.outcome.is_log)
            and self.status != Status.CONSTANT
        )

    @property
    def beta(self) -> NDArray[np.float64]:
        """The coefficients of the design, with 0 for those that were not estimated."""
        assert not isinstance(self.outcome, Status)
        return np.nan_to_num(self.outcome.detection.fit.beta)

    def remarks(self) -> Iterator[str]:
        """Say what went wrong, or may have."""
        return search_remarks(self.plan, self.status, self.has_outlook)


def fit_each(plans: list[Plan], progress: Callable[[int, int], object] | None) -> list[Fitted]:
    """Search each series, and look as far ahead as its design reaches."""
    specs = [(plan.search, plan.design.values.shape[1] - len(plan.slots)) for plan in plans]
    fitted = []
    for plan, result in zip(plans, run_plans(plans, _fit_block, specs, progress), strict=True):
        outcome, outlook = (result, None) if isinstance(result, Status) else result
        fitted.append(Fitted(plan, outcome, Findings.of(plan, outcome), outlook))
    return fitted


def _fit_block(block: NDArray[np.float64], spec: tuple[Search, int]) -> tuple[ScaledDetection, Any]:
    search, steps = spec
    outcome = search_block(block, search)
    return outcome, _looker(steps)((block[:, 0], block[:, 1:], outcome.detection))


@cache
def _looker(steps: int) -> Sharded:
    return Sharded(lambda batch: jax.vmap(partial(look_ahead, steps=steps))(*batch))
