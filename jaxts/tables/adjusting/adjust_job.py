"""Seasonally adjusting every series in a table."""

from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, get_args

import numpy as np

from jaxts.core import Status
from jaxts.core.arguments import as_choice
from jaxts.outliers import Kind
from jaxts.reading import load
from jaxts.tables.adjusting.blocks import X11_PERIODS, Method, Recipe, adjust_block
from jaxts.tables.adjusting.results import Adjustment, component_table, report_table
from jaxts.tables.effects import Effects
from jaxts.tables.model_table import model_table
from jaxts.tables.models import ModelOptions, Orders
from jaxts.tables.outlier_tables import outlier_table
from jaxts.tables.plans import (
    Plan,
    Settings,
    kind_names,
    plan_each,
    run_plans,
    status_remark,
    warn_about,
)
from jaxts.tables.scales import LogChoice
from jaxts.tables.summary import Summarised

RESIDUAL_LEVEL = 0.01
_MONTHS_IN_YEAR = 12


@dataclass(frozen=True, repr=False)
class AdjustmentDetails(Summarised):
    """The tables that `adjust` returns with ``details=True``, in the caller's library.

    Attributes
    ----------
    components
        One row for each period of each series, as `adjust` returns it by default.
    series
        One row for each series: ``unique_id``, ``status`` (the name of a `jaxts.Status`),
        ``processed``, ``model``, ``frequency``, the numbers of ``observations`` and ``outliers``,
        the ``method`` that was used, the ``mode``, whether a ``seasonal`` was removed, whether the
        model was ``approximated`` by an admissible one, the ``seasonality_pvalue`` before
        adjustment, and ``residual_qs`` and ``residual_pvalue`` after it.
    outliers
        One row for each outlier, as from `outliers`.
    models
        With ``models=True``, each series' model as `fit` gives it.
    """

    components: Any
    series: Any
    outliers: Any
    models: Any = None


def adjust(
    data: Any,
    *,
    method: Method = "canonical",
    force: bool = False,
    order: Orders = None,
    seasonal: Orders = None,
    period: int | None = None,
    log: LogChoice = "auto",
    mean: bool | None = None,
    kinds: Sequence[str | Kind] = ("AO", "LS", "TC"),
    critical: float | None = None,
    alpha: float = 0.05,
    max_outliers: int | None = None,
    regressors: Sequence[Hashable] | str | None = None,
    calendar: Sequence[str] | str | None = None,
    holidays: Any = None,
    interventions: Sequence[str] | str | None = None,
    keep_effects: bool = False,
    models: bool = False,
    details: bool = False,
    progress: Callable[[int, int], object] | None = None,
) -> Any:
    """Seasonally adjust every series in a table, and split it into trend, seasonal and irregular.

    Each series is fitted and cleaned as by `outliers`, and then decomposed. Level shifts return to
    the trend, spikes and temporary changes to the irregular, and seasonal shifts to the seasonal.
    A series without seasonality gets a trend and an irregular, and its ``adjusted`` equals ``y``.

    Parameters
    ----------
    data
        A long (``unique_id, ds, y``) or wide pandas or polars frame, a Series, or the path of a
        CSV file. Each series' frequency is inferred, and absent dates are missing values.
    method
        "canonical" splits the fitted model as SEATS does, or else the nearest admissible model.
        "x11" uses moving averages, with a year of the model's forecasts. "structural" fits the
        basic structural model. A series that these two cannot take gets the canonical method.
    force
        Also adjust the series in which `decompose.seasonality_test` finds nothing at 5%.
    order, seasonal, period, log, mean
        The model, as for `outliers`. Logs make the components multiplicative. The seasonal orders
        are never chosen: they must give a seasonal to split off.
    kinds, critical, alpha, max_outliers
        The search, as for `outliers`, but without the kind "IO".
    regressors, calendar, holidays, interventions, keep_effects, models
        As for `outliers`. Calendar effects, holidays and Fourier terms are removed with the
        seasonal. Known level shifts go to the trend, and other effects to the irregular.
    details
        Return the outliers and a row for each series too.
    progress
        Called with the number of series done and their total, as the work proceeds.

    Returns
    -------
    DataFrame or AdjustmentDetails
        One row for each period, in the library of `data` (pandas for a path): ``unique_id, ds, y,
        adjusted, trend, seasonal, irregular, mode, residual_pvalue``, and with calendar effects or
        holidays ``calendar``, which is their part of ``seasonal``. Trend, seasonal and irregular
        add up to ``y`` where ``mode`` is "additive", and otherwise multiply to it. A small
        ``residual_pvalue`` means that seasonality is left. A failed series has no components.

    Raises
    ------
    TableError
        If the data cannot be read as series, for instance because a date is repeated.

    Warns
    -----
    SeriesWarning
        For each series that failed, has no seasons to estimate, needed another model or method,
        or is still seasonal.

    Examples
    --------
    >>> import numpy as np, pandas as pd
    >>> from jaxts import tables
    >>> months = pd.date_range("2015-01-01", periods=96, freq="MS")
    >>> noise = np.random.default_rng(0).normal(size=96)
    >>> sales = pd.Series(100 + 24 * (months.month == 12) + noise / 9, months, name="sales")
    >>> tables.adjust(sales, log="no").iloc[-2:, 2:6].round()
            y  adjusted  trend  seasonal
    94  100.0     102.0  102.0      -2.0
    95  124.0     102.0  102.0      22.0
    """
    as_choice(method, "method", get_args(Method))
    options = ModelOptions.checked(order, seasonal, period, mean)
    options = replace(options, chooses_seasonal=False)
    effects = Effects.checked(calendar, holidays, interventions, regressors, keep_effects)
    settings = Settings(options, log, kind_names(kinds), critical, alpha, max_outliers, effects)
    if "IO" in settings.kinds:
        raise ValueError(
            "an IO moves every component, so it cannot be returned to one; choose the kinds among "
            "AO, LS, TC and SLS"
        )
    collection, to_caller = load(data, effects.columns)
    plans = plan_each(collection, settings)

    recipes = [_recipe(plan, method, options) for plan in plans]
    outcomes = run_plans(plans, adjust_block, recipes, progress)
    adjustments = []
    for plan, recipe, outcome in zip(plans, recipes, outcomes, strict=True):
        adjustments.append(Adjustment.of(plan, recipe, outcome, force))
        warn_about(plan.series, _remarks(plan, recipe, adjustments[-1], method, options))

    table = to_caller(
        component_table(collection, adjustments, bool(effects.calendar or effects.holidays))
    )
    if not details:
        return table
    findings = [one.findings for one in adjustments]
    searches = [one if isinstance(one, Status) else one.search for one in outcomes]
    return AdjustmentDetails(
        components=table,
        series=to_caller(report_table(collection, adjustments)),
        outliers=to_caller(outlier_table(collection, findings)),
        models=to_caller(model_table(collection, plans, searches, findings)) if models else None,
    )


def _recipe(plan: Plan, method: Method, options: ModelOptions) -> Recipe:
    period, first_season = 1 if plan.drops_season else plan.search.model.period, 0
    if method == "x11" and period not in X11_PERIODS:
        method = "canonical"
    if method == "canonical" and options.seasonal == (0, 0, 0):
        period = 1
    by_calendar = plan.series.frequency.unit == "month" and period == plan.period
    if method == "x11" and by_calendar and len(plan.slots):
        months = int(plan.series.dates[plan.slots[0]].astype("datetime64[M]").astype(np.int64))
        first_season = months % _MONTHS_IN_YEAR * period // _MONTHS_IN_YEAR
    return Recipe(plan.search, method, period, first_season)


def _remarks(
    plan: Plan, recipe: Recipe, result: Adjustment, method: Method, options: ModelOptions
) -> Iterator[str]:
    series, period = plan.series, plan.search.model.period
    if result.status == Status.TOO_SHORT and result.findings.is_processed:
        yield (
            "a season is observed too seldom to tell its seasonal from the trend; fill in some of "
            "its values (TOO_SHORT)"
        )
    elif result.status != Status.OK:
        yield status_remark(series, result.status)
    if not result.components or result.status == Status.CONSTANT:
        return

    if period == 1 and plan.cycles:
        if result.method != method:
            yield f"the {method} method cannot take its long period, so the canonical one was used"
    elif period == 1:
        yield "it has no seasonal period, so it is left unadjusted; give the period if it has one"
    elif recipe.period == 1 and options.seasonal == (0, 0, 0):
        yield "its model has no seasonal part, so it is left unadjusted; give seasonal orders"
    elif recipe.period == 1:
        yield (
            f"its {series.observations} values are too few for a season of {period}, so it is left "
            "unadjusted"
        )
    elif result.method != method:
        reason = f"it takes a period of 4 or 12, not {period}"
        if recipe.method == method:
            reason = (result.refusal or Status.NUMERICAL_FAILURE).name
        yield f"the {method} method cannot take it ({reason}), so the canonical method was used"
    if result.is_approximated:
        yield (
            f"its fitted {result.findings.model} has no admissible decomposition, so the nearest "
            "model that has one was used, which leaves almost no irregular"
        )
    if result.residual_pvalue < RESIDUAL_LEVEL and result.status != Status.NOISELESS:
        yield (
            f"it is still seasonal after adjustment (QS {result.residual_qs:.1f}, p-value "
            f"{result.residual_pvalue:.1g}); try another model or method"
        )
