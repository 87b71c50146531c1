"""The tables of the factor job."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from jaxts.core import Status
from jaxts.reading import Collection, Series
from jaxts.tables.factoring.model import Analysis
from jaxts.tables.factoring.panel import Panel


def factor_table(collection: Collection, panel: Panel, analysis: Analysis) -> pd.DataFrame:
    """Return ``ds, factor_1, ...``. A date with fewer series than factors has no values."""
    factors = analysis.fit.factors
    is_known = (~np.isnan(panel.values)).sum(0) >= len(factors)
    return pd.DataFrame(
        {"ds": _dates(collection, panel), **_by_factor(np.where(is_known, factors, np.nan))}
    )


def loading_table(collection: Collection, panel: Panel, analysis: Analysis) -> pd.DataFrame:
    """Return ``unique_id, factor_1, ..., r2`` for the series in the panel."""
    fit = analysis.fit
    signal = np.sum(fit.loadings**2, 1)
    r2 = np.divide(signal, signal + fit.noise, out=np.zeros_like(signal), where=signal > 0)
    names = replace(collection, series=panel.kept).names()
    return pd.DataFrame({"unique_id": names, **_by_factor(fit.loadings.T), "r2": r2})


def variance_table(analysis: Analysis) -> pd.DataFrame:
    """Return a row for each number of factors that was considered."""
    criteria = analysis.criteria
    numbers = np.arange(1, len(criteria.share))
    return pd.DataFrame(
        {
            "factor": numbers,
            "share": np.diff(criteria.share),
            "cumulative": criteria.share[1:],
            "kept": numbers <= len(analysis.fit.factors),
            **{name: getattr(criteria, name)[1:] for name in ("icp1", "icp2", "icp3", "ratio")},
        }
    )


def jump_table(collection: Collection, panel: Panel, analysis: Analysis) -> pd.DataFrame:
    """Return a row for each jump of each series."""
    correction = analysis.correction
    rows, slots = np.nonzero(correction.jumps)
    kinds, factors, _, _ = _verdicts(analysis)
    return pd.DataFrame(
        {
            "unique_id": replace(collection, series=panel.kept).names()[rows],
            "ds": _dates(collection, panel)[slots],
            "kind": kinds[slots],
            "size": correction.jumps[rows, slots],
            "tstat": correction.tstat[rows, slots],
            "factor": factors[slots],
        }
    )


def common_jump_table(collection: Collection, panel: Panel, analysis: Analysis) -> pd.DataFrame:
    """Return a row for each date with a common jump."""
    slots = np.flatnonzero(analysis.correction.common)
    kinds, factors, sizes, pvalues = _verdicts(analysis)
    return pd.DataFrame(
        {
            "ds": _dates(collection, panel)[slots],
            "series": np.count_nonzero(analysis.correction.jumps, 0)[slots],
            "kind": kinds[slots],
            "factor": factors[slots],
            "size": sizes[slots],
            "pvalue": pvalues[slots],
        }
    )


def series_table(collection: Collection, panel: Panel, analysis: Analysis) -> pd.DataFrame:
    """Return a row for each series of the table."""
    is_kept = np.array([member.status == Status.OK for member in panel.members])
    jumps = np.zeros(len(is_kept), int)
    jumps[is_kept] = np.count_nonzero(analysis.correction.jumps, 1)
    return pd.DataFrame(
        {
            "unique_id": collection.names(),
            "status": [member.status.name for member in panel.members],
            "processed": is_kept,
            "transform": [member.transform for member in panel.members],
            "observations": [member.series.observations for member in panel.members],
            "jumps": jumps,
        }
    )


def component_table(collection: Collection, panel: Panel, analysis: Analysis) -> pd.DataFrame:
    """Return ``unique_id, ds, y, cleaned, common`` on the transformed scale."""
    on_calendar = [
        Series(series.name, panel.frequency, panel.dates, row)
        for series, row in zip(panel.kept, panel.values, strict=True)
    ]
    fit = analysis.fit
    return replace(collection, series=on_calendar).long_table(
        y=list(panel.values),
        cleaned=analysis.correction.cleaned,
        common=fit.mean[:, None] + fit.common,
    )


def _verdicts(analysis: Analysis) -> tuple[Any, Any, Any, Any]:
    """For each date: the kind of its jumps, the factor that jumped most, its size, the p-value."""
    is_common, common = analysis.correction.common, analysis.common
    kinds = np.where(is_common, "common", "idiosyncratic").astype(object)
    factors = np.full(len(kinds), "", object)
    sizes, pvalues = np.full((2, len(kinds)), np.nan)
    for slot, date in enumerate([] if common is None else common.index):
        pvalues[date] = common.test.pvalue[slot]
        if (which := common.factor[slot]) >= 0:
            kinds[date], factors[date] = "factor", f"factor_{which + 1}"
            sizes[date] = common.test.size[slot, which]
    return kinds, factors, sizes, pvalues


def _dates(collection: Collection, panel: Panel) -> pd.Index:
    calendar = Series("", panel.frequency, panel.dates, panel.values[0])
    return pd.Index(replace(collection, series=[calendar]).long_table()["ds"])


def _by_factor(rows: Any) -> dict[str, Any]:
    return {f"factor_{number}": row for number, row in enumerate(rows, 1)}
