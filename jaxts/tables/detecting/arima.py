"""Searching each series under its own ARIMA fit."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from jaxts.core import Status
from jaxts.tables.plans import Plan, run_plans
from jaxts.tables.scales import ScaledDetection, Search, search_block

# Empty slots cost time, and each number of them is another program. So under the airline
# engine a search starts with this many, and runs again with its own limit if it nearly fills them.
_FIRST_SLOTS, _NEARLY_FULL = 20, 16
_LONGEST_TRIED = 1000


def search_each(
    plans: Sequence[Plan], with_stderr: bool, progress: Callable[[int, int], object] | None
) -> list[Status | ScaledDetection]:
    """Return each plan's outcome. Coefficients get standard errors only `with_stderr`."""

    def run(plans: Sequence[Plan], searches: Sequence[Search], progress: Any = None) -> list[Any]:
        return run_plans(plans, search_block, searches, progress, lambda search: search.is_quick)

    searches = [replace(plan.search, with_stderr=with_stderr) for plan in plans]
    first = [
        replace(search, max_outliers=min(search.max_outliers, _FIRST_SLOTS))
        if search.is_quick and plan.series.observations == len(plan.slots) <= _LONGEST_TRIED
        else search
        for plan, search in zip(plans, searches, strict=True)
    ]
    outcomes = run(plans, first, progress)
    again = [
        place
        for place, outcome in enumerate(outcomes)
        if first[place] != searches[place]
        and isinstance(outcome, ScaledDetection)
        and outcome.slots_wanted >= _NEARLY_FULL
    ]
    repeated = run([plans[place] for place in again], [searches[place] for place in again])
    for place, outcome in zip(again, repeated, strict=True):
        outcomes[place] = outcome
    return outcomes
