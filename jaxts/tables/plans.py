"""Planning and running the outlier search that jobs start from."""

import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, get_args

import numpy as np
from numpy.typing import NDArray

from jaxts import arima
from jaxts.arima.model import state_size
from jaxts.core import Status
from jaxts.core.arguments import as_choice
from jaxts.outliers import Kind
from jaxts.reading import Collection, Frequency, Series, SeriesWarning, format_time, quoted
from jaxts.tables.blocks import Spec, bucket_length, map_blocks
from jaxts.tables.checks import check_positive, check_share
from jaxts.tables.effects import Design, Effects
from jaxts.tables.models import ModelOptions
from jaxts.tables.scales import LogChoice, Search, default_max_outliers


@dataclass(frozen=True)
class Settings:
    """The caller's options, checked before any series is read or any program compiled."""

    options: ModelOptions
    log: LogChoice
    kinds: tuple[str, ...]
    critical: float | None
    alpha: float
    max_outliers: int | None
    effects: Effects = field(default_factory=Effects)
    steps: Callable[[Frequency], int] = lambda _: 0
    """How far ahead the job looks."""

    def __post_init__(self) -> None:
        as_choice(self.log, "log", get_args(LogChoice))
        check_share(self.alpha, "alpha", 0.05)
        if self.critical is not None:
            check_positive(self.critical, "critical", 4)
        if self.max_outliers is not None and self.max_outliers < 1:
            raise ValueError(f"the limit on outliers is {self.max_outliers}; pass 1 or more")

    def check_season_applies(self, periods: Iterable[int]) -> None:
        """Refuse seasonal options that no series could use. In a mixed table, some may not."""
        periods = list(periods)
        self.options.check_season_applies(periods)
        if "SLS" in self.kinds and all(period == 1 for period in periods):
            raise ValueError(
                "SLS needs a seasonal period, and the dates show none; give the period, such as 12 "
                "for months"
            )

    def limit(self, length: int) -> int:
        """Return the most outliers for a series of this length."""
        return min(self.max_outliers or default_max_outliers(length), bucket_length(length))

    def search(self, model: arima.Model, values: NDArray[np.float64]) -> Search:
        log = "no" if self.log == "auto" and (values <= 0).any() else self.log
        kinds = tuple(kind for kind in self.kinds if kind != "SLS" or model.period > 1)
        return Search(model, log, kinds, self.critical, self.alpha, self.limit(len(values)))


@dataclass(frozen=True)
class Plan:
    """Which of a series' values to search, and how."""

    series: Series
    slots: NDArray[np.intp]
    frequency: Frequency
    search: Search
    design: Design
    cycles: tuple[float, ...]
    """The periods of the sines and cosines in the design."""
    drops_season: bool

    @classmethod
    def of(cls, series: Series, settings: Settings) -> "Plan":
        slots, frequency = series.in_use()
        options, cycles = settings.options, tuple[float, ...]()
        if "SLS" not in settings.kinds:
            options, cycles = options.with_cycles(frequency, len(slots))
        model = options.model(frequency.period, series.observations)
        search = settings.search(model, series.values[slots])
        steps = settings.steps(frequency)
        design = settings.effects.design(series, slots, frequency, cycles, steps)
        if options.is_automatic or design.names or steps:
            search = replace(search, space=options.space(model, design.groups))
        drops_season = options.drops_season(frequency.period, series.observations)
        return cls(series, slots, frequency, search, design, cycles, drops_season)

    @property
    def period(self) -> int:
        """The observations in the calendar's shortest cycle."""
        return self.frequency.period

    def shows(self, name: str) -> bool:
        """Tell whether one of the design's regressors moves within the series' dates."""
        names, values = self.design.names, self.design.values
        return name in names and bool(np.ptp(values[names.index(name), : len(self.slots)]))

    def row(self) -> NDArray[np.float64]:
        """Return what goes to the device."""
        values = self.series.values[self.slots]
        if self.search.space is None:
            return values
        return np.vstack([values, self.design.values[:, : len(values)]])

    def obstacle(self) -> Status | None:
        """Why the series need not reach the device, which spares a compilation."""
        if status := scale_obstacle(self.series, self.search.log):
            return status
        if self.series.observations <= state_size(self.search.model):
            return Status.TOO_SHORT
        return None if self.search.kinds else Status.NO_SEASON


def scale_obstacle(series: Series, log: LogChoice) -> Status | None:
    """Tell why a series has no values on the scale that was asked for."""
    if not series.observations:
        return Status.ALL_MISSING
    return Status.NOT_POSITIVE if log == "yes" and (series.values <= 0).any() else None


def plan_each(collection: Collection, settings: Settings) -> list[Plan]:
    """Plan every series, and refuse options that none of them could use."""
    settings = replace(settings, effects=replace(settings.effects, zone=collection.zone))
    plans = [Plan.of(series, settings) for series in collection.series]
    settings.check_season_applies(plan.search.model.period for plan in plans)
    settings.effects.check_applies(plan.frequency for plan in plans)
    for event in settings.effects.event_names:
        if not any(plan.shows(event) for plan in plans):
            raise ValueError(
                f"the intervention {event} lies outside the dates of every series; correct it"
            )
    return plans


def run_plans(
    plans: Sequence[Plan],
    function: Callable[[NDArray[np.float64], Spec], Any],
    specs: Sequence[Spec],
    progress: Callable[[int, int], object] | None,
    is_quick: Callable[[Spec], bool] = lambda _: False,
) -> list[Any]:
    """Return for each plan its share of ``function(block, spec)``, or else its obstacle."""
    outcomes: list[Any] = [plan.obstacle() for plan in plans]
    runnable = [position for position, obstacle in enumerate(outcomes) if obstacle is None]
    rows = [plans[position].row() for position in runnable]
    results = map_blocks(function, rows, [specs[position] for position in runnable], is_quick)
    for done in range(1, len(plans) + 1):
        if done > len(plans) - len(runnable):
            row, result = next(results)
            outcomes[runnable[row]] = result
        if progress is not None:
            progress(done, len(plans))
    return outcomes


def kind_names(kinds: Sequence[str | Kind]) -> tuple[str, ...]:
    """Return the names of the chosen kinds, without repeats."""
    listed = [kinds] if isinstance(kinds, str | Kind) else kinds
    names = {kind.name if isinstance(kind, Kind) else str(kind).upper() for kind in listed}
    if not names or not names <= Kind.__members__.keys():
        raise ValueError(f"kinds is {kinds!r}; choose among {', '.join(Kind.__members__)}")
    return tuple(name for name in Kind.__members__ if name in names)


def status_remark(series: Series, status: Status) -> str:
    """Say what a status other than OK means for this series."""
    return f"{status.message} ({status.name}{_culprit(series, status)})"


def search_remarks(plan: Plan, status: Status, is_processed: bool) -> Iterator[str]:
    """Say what went wrong in a series' search, or may have."""
    series = plan.series
    if status != Status.OK:
        yield status_remark(series, status)
    if is_processed and plan.drops_season:
        yield (
            f"its {series.observations} values are too few for a season of {plan.period}, so its "
            f"model {'has none' if plan.search.space else f'is {plan.search.model}'} and seasonal "
            "peaks may pass for outliers"
        )


def warn_about(series: Series, remarks: Iterable[str]) -> None:
    """Issue each remark under the series' name, at the line that called the job."""
    for remark in remarks:
        warnings.warn(f"series {quoted(series.name)}: {remark}", SeriesWarning, stacklevel=3)


def _culprit(series: Series, status: Status) -> str:
    """Point to the first value that caused `status`, if one value did."""
    if status not in (Status.NOT_POSITIVE, Status.INFINITE):
        return ""
    slot = np.argmax(np.isinf(series.values) if status == Status.INFINITE else series.values <= 0)
    return f": {series.values[slot]:g} at {format_time(series.dates[slot])}"
