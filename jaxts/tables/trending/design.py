"""From the options of the trend job to a filter for each series."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress
from numbers import Real
from typing import Any, Literal, Self, get_args

import numpy as np

from jaxts.arima.model import state_size
from jaxts.core import Status
from jaxts.core.arguments import as_choice
from jaxts.reading import Frequency, Series
from jaxts.realtime import Design
from jaxts.tables.models import ModelOptions
from jaxts.tables.plans import LogChoice
from jaxts.tables.runner import Progress, run
from jaxts.tables.trending.blocks import Recipe, Row, choose_logs, design_task
from jaxts.tables.trending.saved_filters import SeriesFilter

Method = Literal["auto", "model", "dfa"]

_MONTHLY_CUTOFF = 16.0
# Below this the stop band would pass the highest frequency. Above it, a design takes gigabytes.
_CUTOFFS = (3, 600)
_LONGEST_PERIOD = 450


@dataclass(frozen=True)
class Settings:
    """The caller's options, checked before any series is read or any program compiled."""

    method: Method
    cutoff: float | None
    timeliness: float
    log: LogChoice
    options: ModelOptions

    def __post_init__(self) -> None:
        as_choice(self.method, "method", get_args(Method))
        as_choice(self.log, "log", get_args(LogChoice))
        if not (isinstance(self.timeliness, Real) and 0 <= self.timeliness < np.inf):
            raise ValueError(f"timeliness is {self.timeliness!r}; pass 0 or more, such as 4")
        low, high = _CUTOFFS
        if self.cutoff is not None and not (
            isinstance(self.cutoff, Real) and low <= self.cutoff <= high
        ):
            raise ValueError(
                f"cutoff is {self.cutoff!r}; pass the length of a cycle, from {low} to {high} "
                "periods, such as 16 for months"
            )
        if (self.options.period or 1) > _LONGEST_PERIOD:
            raise ValueError(
                f"period is {self.options.period}; pass at most {_LONGEST_PERIOD}, or sum the "
                "data to a lower frequency"
            )

    def recipe(self, frequency: Frequency, observations: int) -> Recipe:
        """Return how to design the filter of a series with this many values to fit on."""
        period = self.options.period or frequency.period
        cutoff = float(self.cutoff or _default_cutoff(period, frequency))
        model = self.options.model(frequency.period, observations)
        season = 1 if self.options.seasonal == (0, 0, 0) else period
        fitted = None if self.method == "auto" else model
        return Recipe(self.method, season, fitted, cutoff, float(self.timeliness))


def _default_cutoff(period: int, frequency: Frequency) -> float:
    """Return four thirds of a seasonal cycle, which is 16 months, or 16 periods without one."""
    # A trend that only removed the days of the week would be nearly as rough as the data.
    if period == 1 or (frequency.unit == "day" and period <= 7):
        return _MONTHLY_CUTOFF
    return _MONTHLY_CUTOFF * max(period, 4) / 12


def design_filters(
    known: Sequence[Series], settings: Settings, progress: Progress
) -> list[SeriesFilter]:
    """Return the filter of each series. Nothing but `known` enters a design."""
    plans = [_Plan.of(series, settings) for series in known]
    settings.options.check_season_applies(plan.recipe.period for plan in plans)
    obstacles = [plan.obstacle(settings.log) for plan in plans]
    is_log = np.array(
        [not (bad or (plan.values <= 0).any()) for plan, bad in zip(plans, obstacles, strict=True)]
    )
    if settings.log == "auto":
        positive = list(compress(plans, is_log))
        is_log[is_log.copy()] = choose_logs(
            [one.values for one in positive], [one.recipe for one in positive]
        )
    is_log &= settings.log != "no"
    tasks = [
        obstacle or design_task(np.log(plan.values) if logged else plan.values, plan.recipe)
        for plan, obstacle, logged in zip(plans, obstacles, is_log, strict=True)
    ]
    return list(map(_Plan.result, plans, is_log.tolist(), run(tasks, progress)))


@dataclass(frozen=True)
class _Plan:
    """The values that one filter is designed on, and how."""

    values: Row
    frequency: Frequency
    recipe: Recipe

    @classmethod
    def of(cls, series: Series, settings: Settings) -> Self:
        slots, frequency = series.in_use()
        values, recipe = series.values[slots], settings.recipe(frequency, series.observations)
        # A series that has come to rest, as a policy rate does, is designed on its last movements.
        moves = np.flatnonzero((values != values[-1:]) & ~np.isnan(values))
        if moves.size and len(values) - moves[-1] > recipe.window // 2:
            values = values[: moves[-1] + recipe.window // 2]
        return cls(values, frequency, recipe)

    def obstacle(self, log: LogChoice) -> Status | None:
        """Why the series need not reach the device."""
        if not len(self.values):
            return Status.ALL_MISSING
        if np.isinf(self.values).any():
            return Status.INFINITE
        if log == "yes" and (self.values <= 0).any():
            return Status.NOT_POSITIVE
        if self.recipe.model and len(self.values) <= state_size(self.recipe.model):
            return Status.TOO_SHORT
        return None

    def result(self, is_log: bool, outcome: Design | Status) -> SeriesFilter:
        recipe, status = self.recipe, Status(int(getattr(outcome, "status", outcome)))  # type: ignore[arg-type]
        is_usable = isinstance(outcome, Design) and np.isfinite(outcome.filter.weights).all()
        design: Any = outcome if is_usable else None
        return SeriesFilter(
            design, status, is_log, self.frequency, recipe.method, recipe.cutoff, recipe.timeliness
        )
