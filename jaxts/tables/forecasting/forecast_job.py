"""Forecasting every series in a table."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, replace
from numbers import Integral
from typing import Any

import numpy as np

from jaxts.core import Status
from jaxts.outliers import Kind
from jaxts.reading import Series, format_time, load, values_table
from jaxts.tables.checks import check_share
from jaxts.tables.effects import Effects
from jaxts.tables.forecasting.quantiles import student_bound
from jaxts.tables.model_table import model_table
from jaxts.tables.models import ModelOptions, Orders
from jaxts.tables.outlier_tables import outlier_table, series_table
from jaxts.tables.outlooks import Fitted, fit_each
from jaxts.tables.plans import Settings, kind_names, plan_each, warn_about
from jaxts.tables.scales import LogChoice
from jaxts.tables.steps import dates_after
from jaxts.tables.summary import Summarised

_MOST_STEPS = 10_000


@dataclass(frozen=True, repr=False)
class ForecastDetails(Summarised):
    """The tables that `forecast` returns with ``details=True``, in the caller's library.

    Attributes
    ----------
    forecasts
        ``unique_id, ds, mean, lower, upper``, as `forecast` returns it by default.
    history
        ``unique_id, ds, y``, as it was read.
    outliers, series
        One row for each outlier and for each series, as from `outliers`.
    level
        The coverage that the intervals aim at.
    models
        With ``models=True``, each series' model as `fit` gives it.
    """

    forecasts: Any
    history: Any
    outliers: Any
    series: Any
    level: float
    models: Any = None


def forecast(
    data: Any,
    steps: int,
    *,
    level: float = 0.95,
    order: Orders = "auto",
    seasonal: Orders = None,
    period: int | None = None,
    log: LogChoice = "auto",
    mean: bool | None = None,
    kinds: Sequence[str | Kind] = ("AO", "LS", "TC"),
    critical: float | None = None,
    alpha: float = 0.05,
    max_outliers: int | None = None,
    regressors: Sequence[Hashable] | str | None = None,
    calendar: Sequence[str] | str | None = "auto",
    holidays: Any = None,
    interventions: Sequence[str] | str | None = None,
    keep_effects: bool = False,
    models: bool = False,
    details: bool = False,
    progress: Callable[[int, int], object] | None = None,
) -> Any:
    """Forecast the `steps` periods after each series' last value.

    Each series gets its own transform, orders, calendar effects and outliers. Level shifts persist,
    temporary changes fade, and spikes are forgotten. The intervals allow for the estimation of the
    variance and the mean, but not for further outliers or a wrong model.

    Parameters
    ----------
    data
        A long (``unique_id, ds, y``) or wide pandas or polars frame, a Series, or a file's path.
    steps, level
        How many periods to forecast, and the coverage of the intervals.
    order, seasonal, period, log, mean, kinds, critical, alpha, max_outliers
        The model and the search, as for `outliers`.
    regressors, calendar, holidays, interventions, keep_effects
        As for `outliers`. Give the regressors' future values in rows without ``y``.
    models, details, progress
        As for `outliers`.

    Returns
    -------
    DataFrame or ForecastDetails
        ``unique_id, ds, mean, lower, upper`` in the data's units and in the library of `data`
        (pandas for a path). Under logs, ``mean`` is the median. A series that failed has no rows.

    Warns
    -----
    SeriesWarning
        For each series whose status is not OK, or that lacks a regressor's future values.

    Examples
    --------
    >>> import numpy as np, pandas as pd
    >>> from jaxts import tables
    >>> noise = np.random.default_rng(0).normal(scale=0.1, size=60)
    >>> sales = pd.Series(noise + 9 * (np.arange(60) >= 40), name="sales")
    >>> tables.forecast(sales, 2, order=(0, 0, 0)).round()
      unique_id  ds  mean  lower  upper
    0     sales  60   9.0    9.0    9.0
    1     sales  61   9.0    9.0    9.0
    """
    if not isinstance(steps, Integral) or not 1 <= steps <= _MOST_STEPS:
        raise ValueError(f"steps is {steps!r}; pass a whole number from 1 to {_MOST_STEPS:,}")
    check_share(level, "level", 0.95)
    options = ModelOptions.checked(order, seasonal, period, mean)
    effects = Effects.checked(calendar, holidays, interventions, regressors, keep_effects)
    settings = Settings(
        options,
        log,
        kind_names(kinds),
        critical,
        alpha,
        max_outliers,
        effects,
        lambda _: int(steps),
    )
    collection, to_caller = load(data, effects.columns)
    plans = plan_each(collection, settings)
    fitted = fit_each(plans, progress)

    bounds = student_bound(
        1 - level, [one.outlook.freedom if one.has_outlook else 1 for one in fitted]
    )
    futures, bands, statuses = [], [], []
    for one, bound in zip(fitted, bounds, strict=True):
        future, band = _band(one, bound)
        lacks = (
            np.isnan(band[0]) & np.isfinite(one.outlook.mean)
            if one.has_outlook
            else np.zeros(0, bool)
        )
        remarks = list(one.remarks())
        if lacks.any():
            remarks.append(
                f"a regressor has no value at {format_time(future.dates[lacks][0])}, so there is "
                "no forecast there; add rows with its future values and an empty y (BAD_REGRESSOR)"
            )
        warn_about(one.plan.series, remarks)
        futures.append(future)
        bands.append(band)
        statuses.append(Status.BAD_REGRESSOR if lacks.any() else one.status)
    columns: dict[str, Any] = dict(
        zip(("mean", "lower", "upper"), zip(*bands, strict=True), strict=True)
    )
    table = to_caller(replace(collection, series=futures).long_table(**columns))
    if not details:
        return table
    findings, outcomes = [one.findings for one in fitted], [one.outcome for one in fitted]
    series = series_table(collection, findings).assign(
        status=[status.name for status in statuses],
        processed=[bool(np.isfinite(band).any()) for band in bands],
    )
    return ForecastDetails(
        forecasts=table,
        history=to_caller(values_table(collection)),
        outliers=to_caller(outlier_table(collection, findings)),
        series=to_caller(series),
        level=level,
        models=to_caller(model_table(collection, plans, outcomes, findings)) if models else None,
    )


def _band(fitted: Fitted, bound: float) -> tuple[Series, Any]:
    """Return the dates to come, and rows of the forecasts and their bounds in the data's units."""
    plan, series = fitted.plan, fitted.plan.series
    if not fitted.has_outlook:
        return replace(series, dates=series.dates[:0]), np.empty((3, 0))
    outlook = fitted.outlook
    dates = dates_after(series.dates[plan.slots[-1]], plan.frequency, len(outlook.mean))
    mean = outlook.mean + plan.design.effect(fitted.beta)[len(plan.slots) :]
    band = mean + np.outer([0, -bound, bound], outlook.stderr)
    with np.errstate(over="ignore"):
        return replace(series, dates=dates), np.exp(band) if fitted.is_log else band
