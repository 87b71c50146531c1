"""Fitting a model to every series in a table, and saving them for `monitor`."""

import os
from collections.abc import Callable, Hashable, Sequence
from typing import Any

import numpy as np

from jaxts.outliers import Kind
from jaxts.reading import Frequency, load
from jaxts.tables.checks import check_destination
from jaxts.tables.detecting.outlier_job import OutlierDetails
from jaxts.tables.effects import Effects
from jaxts.tables.forecasting.saved_models import Paths, SavedModels
from jaxts.tables.model_table import model_table
from jaxts.tables.models import ModelOptions, Orders
from jaxts.tables.outlier_tables import cleaned_table, outlier_table, series_table
from jaxts.tables.outlooks import Fitted, fit_each
from jaxts.tables.plans import Settings, kind_names, plan_each, warn_about
from jaxts.tables.scales import LogChoice


def fit(
    data: Any,
    *,
    save: str | os.PathLike[str] | None = None,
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
    details: bool = False,
    progress: Callable[[int, int], object] | None = None,
) -> Any:
    """Choose and fit each series' model, as `forecast` does, whose other arguments these are.

    Parameters
    ----------
    save
        Write the models to this file, for `monitor`.
    details
        Return an `OutlierDetails`, whose ``models`` is the table.

    Returns
    -------
    DataFrame or OutlierDetails
        One row for each series: ``unique_id, status, transform, model, period, outliers``, the
        orders from ``p`` to ``seasonal_q``, ``variance, loglik, aic, bic``, the Ljung-Box and
        Jarque-Bera tests, and then each coefficient and ``effect_`` with its ``_stderr``.

    Examples
    --------
    >>> import numpy as np, pandas as pd
    >>> from jaxts import tables
    >>> sales = pd.Series(np.random.default_rng(0).normal(size=60), name="sales")
    >>> tables.fit(sales, order=(0, 0, 0)).iloc[0, :4].tolist()
    ['sales', 'OK', 'none', 'ARIMA(0,0,0) with mean']
    """
    check_destination(save, "save", data)
    options = ModelOptions.checked(order, seasonal, period, mean)
    effects = Effects.checked(calendar, holidays, interventions, regressors, keep_effects)
    settings = Settings(
        options, log, kind_names(kinds), critical, alpha, max_outliers, effects, _horizon
    )
    collection, to_caller = load(data, effects.columns)
    plans = plan_each(collection, settings)
    fitted = fit_each(plans, progress)
    for one in fitted:
        warn_about(one.plan.series, one.remarks())
    if save is not None and (usable := [one for one in fitted if one.has_outlook]):
        _to_save(usable, effects.columns).save(save)

    findings = [one.findings for one in fitted]
    table = to_caller(model_table(collection, plans, [one.outcome for one in fitted], findings))
    if not details:
        return table
    return OutlierDetails(
        outliers=to_caller(outlier_table(collection, findings)),
        cleaned=to_caller(cleaned_table(collection, findings)),
        series=to_caller(
            series_table(collection, findings).assign(processed=[one.has_outlook for one in fitted])
        ),
        models=table,
    )


def _horizon(frequency: Frequency) -> int:
    """Return how many periods a saved model serves: three years of months, a year of days."""
    if frequency.unit in ("month", "count"):
        return 36
    return 106 if frequency.unit == "day" and frequency.step > 1 else 370


def _to_save(fitted: Sequence[Fitted], columns: Sequence[Hashable]) -> SavedModels:
    frequencies = list(dict.fromkeys(one.plan.frequency for one in fitted))
    means, betas = [], []
    for one in fitted:
        # The user's columns come last in a design, and their future values with the new data.
        known, own = np.split(one.beta, [len(one.beta) - len(columns)])
        effect = one.plan.design.effect(np.pad(known, (0, len(own))))
        means.append(one.outlook.mean + effect[len(one.plan.slots) :])
        betas.append(own)
    lasts = [one.plan.series.dates[one.plan.slots[-1]] for one in fitted]
    paths = Paths(
        last=np.array(
            [last.astype("M8[us]") if last.dtype.kind == "M" else last for last in lasts]
        ).astype(np.int64),
        calendar=np.array([frequencies.index(one.plan.frequency) for one in fitted]),
        is_log=np.array([one.is_log for one in fitted]),
        freedom=np.array([one.outlook.freedom for one in fitted]),
        beta=np.array(betas),
        ends=np.cumsum([len(mean) for mean in means]),
        mean=np.concatenate(means),
        stderr=np.concatenate([one.outlook.stderr for one in fitted]),
        response=np.concatenate([one.outlook.response for one in fitted]),
    )
    names = [str(one.plan.series.name) for one in fitted]
    return SavedModels(
        names,
        [str(one.findings.model) for one in fitted],
        list(map(str, columns)),
        frequencies,
        paths,
    )
