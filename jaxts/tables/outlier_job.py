"""Finding the outliers of every series in a table."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from jaxts.core import Status
from jaxts.outliers import Kind
from jaxts.tables.frames import load
from jaxts.tables.models import ModelOptions
from jaxts.tables.outlier_tables import Findings, cleaned_table, outlier_table, series_table
from jaxts.tables.plans import Plan, Settings, kind_names, run_plans, status_remark, warn_about
from jaxts.tables.scales import LogChoice, search_block


@dataclass(frozen=True)
class OutlierDetails:
    """The tables that `outliers` returns with ``details=True``, in the caller's library.

    Attributes
    ----------
    outliers
        One row for each outlier, as `outliers` returns it by default.
    cleaned
        ``unique_id, ds, y, observed`` for every period. ``y`` has the outliers' effects removed
        and gaps interpolated. A series that was not processed keeps its values.
    series
        One row for each series: ``unique_id``, ``status`` (the name of a `jaxts.Status`),
        ``processed``, ``model``, ``scale``, ``frequency``, the numbers of ``observations`` and
        ``outliers``, and the ``critical`` value.
    """

    outliers: Any
    cleaned: Any
    series: Any


def outliers(
    data: Any,
    *,
    order: Sequence[int] | None = None,
    seasonal: Sequence[int] | None = None,
    period: int | None = None,
    log: LogChoice = "auto",
    mean: bool | None = None,
    kinds: Sequence[str | Kind] = ("AO", "LS", "TC"),
    critical: float | None = None,
    alpha: float = 0.05,
    max_outliers: int | None = None,
    details: bool = False,
    progress: Callable[[int, int], object] | None = None,
) -> Any:
    """Find the outliers and level shifts of every series in a table.

    Parameters
    ----------
    data
        A long (``unique_id, ds, y``) or wide pandas or polars frame, a Series, or the path of a
        CSV file. Each series' frequency is inferred, and absent dates are missing values.
    order
        The ARIMA orders (p, d, q). The default is (0, 1, 1).
    seasonal
        The seasonal orders (P, D, Q); (0, 0, 0) for none. The default is (0, 1, 1) for a series
        that has a seasonal period and at least three cycles.
    period
        Observations in a cycle. The default follows the frequency: 12 for months, 7 for days.
    log
        Whether to model logarithms. With "auto", each positive series is searched on both scales
        and the likelihood decides.
    mean
        Whether to fit a mean. By default, only a model without differencing has one.
    kinds
        Any of "AO" (additive), "IO" (innovational), "LS" (level shift), "TC" (temporary change)
        and "SLS" (seasonal level shift).
    critical
        The absolute t-value that an outlier must exceed. By default it follows from `alpha`.
    alpha
        The chance of any false alarm in a clean series.
    max_outliers
        The most outliers for one series. The default grows with its length, from 20 to 128.
    details
        Return the cleaned series and each series' status too.
    progress
        Called with the number of series done and their total, as the work proceeds.

    Returns
    -------
    DataFrame or OutlierDetails
        One row for each outlier, in the library of `data` (pandas for a path): ``unique_id, ds,
        kind, size, tstat, scale, observed, cleaned``. Where ``scale`` is "log", ``size`` is in
        logs, so 0.1 is a rise of about 10%; ``observed`` and ``cleaned`` are in the data's units.

    Raises
    ------
    TableError
        If the data cannot be read as series, for instance because a date is repeated.

    Warns
    -----
    SeriesWarning
        For each series whose status is not OK, or that is too short for the seasonal model.

    Examples
    --------
    >>> import numpy as np, pandas as pd
    >>> from jaxts import tables
    >>> months = pd.date_range("2015-01-01", periods=96, freq="MS")
    >>> sales = pd.Series(100 + np.random.default_rng(0).normal(size=96), months, name="sales")
    >>> sales["2020-04-01"] -= 20
    >>> tables.outliers(sales)[["unique_id", "ds", "kind"]]
      unique_id         ds kind
    0     sales 2020-04-01   AO
    """
    options = ModelOptions.checked(order, seasonal, period, mean)
    settings = Settings(options, log, kind_names(kinds), critical, alpha, max_outliers)
    collection, to_caller = load(data)
    plans = [Plan.of(series, settings) for series in collection.series]
    settings.check_season_applies(plans)

    outcomes = run_plans(plans, search_block, [plan.search for plan in plans], progress)
    findings = [Findings.of(plan, outcome) for plan, outcome in zip(plans, outcomes, strict=True)]
    for plan, found in zip(plans, findings, strict=True):
        warn_about(plan.series, _remarks(plan, found, options))

    table = to_caller(outlier_table(collection, findings))
    if not details:
        return table
    return OutlierDetails(
        outliers=table,
        cleaned=to_caller(cleaned_table(collection, findings)),
        series=to_caller(series_table(collection, findings)),
    )


def _remarks(plan: Plan, found: Findings, options: ModelOptions) -> Iterator[str]:
    series = plan.series
    if found.status != Status.OK:
        yield status_remark(series, found.status)
    if found.is_processed and options.drops_season(plan.period, series.observations):
        yield (
            f"its {series.observations} values are too few for a season of {plan.period}, so its "
            f"model is {found.model} and seasonal peaks may pass for outliers"
        )
