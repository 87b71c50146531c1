"""The table of each series' model, its estimates and its residual tests."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from jaxts import arima, regarima
from jaxts.arima.model import term_counts
from jaxts.core import Status
from jaxts.tables.effects import Design
from jaxts.tables.pipeline import Results

_ORDERS = ("p", "d", "q", "seasonal_p", "seasonal_d", "seasonal_q")
_MEASURES = ("variance", "loglik", "aic", "bic")
_TESTS = ("ljung_box", "ljung_box_pvalue", "jarque_bera", "jarque_bera_pvalue")


def model_table(results: Results) -> pd.DataFrame:
    """One row for each series. A term that a series lacks is missing in its row."""
    collection, findings = results.collection, results.findings
    measures, terms, effects = ([dict[str, Any]() for _ in findings] for _ in range(3))
    for row, one in enumerate(results.fitted):
        if isinstance(one.outcome, Status) or not np.isfinite(one.outcome.fit.loglik):
            continue
        fit, model = one.outcome.fit, one.model
        values = (
            *model.order,
            *model.seasonal[:3],
            fit.params.variance,
            fit.loglik,
            fit.aic,
            fit.bic,
        )
        measures[row] = dict(zip((*_ORDERS, *_MEASURES), values, strict=True))
        measures[row] |= {name: getattr(one.outcome.diagnostics, name) for name in _TESTS}
        terms[row] = _with_errors(_terms(fit, model))
        effects[row] = _with_errors(_effects(fit, one.plan.design))

    labels = {
        "unique_id": collection.names(),
        "status": [one.status.name for one in findings],
        "transform": [{"level": "none"}.get(one.scale, one.scale) for one in findings],
        "model": [str(one.model) if one.is_processed else "" for one in findings],
        "period": [one.periods for one in findings],
        "outliers": [len(one.slots) for one in findings],
    }
    coefficients = pd.DataFrame(terms, dtype=float)
    parts = [
        pd.DataFrame(labels),
        pd.DataFrame(measures, columns=[*_ORDERS, *_MEASURES, *_TESTS], dtype=float),
        coefficients[sorted(coefficients)],
        pd.DataFrame(effects, dtype=float),
    ]
    return pd.concat(parts, axis="columns")


def _terms(fit: regarima.Fit, model: arima.Model) -> Iterator[tuple[str, Any, Any]]:
    for name, count in term_counts(model).items():
        for lag in range(count):
            yield f"{name}{lag + 1}", getattr(fit.params, name)[lag], getattr(fit.stderr, name)[lag]
    if model.mean:
        yield "mean", fit.params.mean, fit.stderr.mean


def _effects(fit: regarima.Fit, design: Design) -> Iterator[tuple[str, Any, Any]]:
    """The prefix keeps a user's column from taking the name of one of ours."""
    estimates = zip(design.names, design.components, fit.beta, fit.beta_stderr, strict=False)
    for name, component, beta, stderr in estimates:
        if component != "seasonal":
            yield f"effect_{name}", beta if stderr else np.nan, stderr or np.nan


def _with_errors(estimates: Iterator[tuple[str, Any, Any]]) -> dict[str, float]:
    return {
        column: float(value)
        for name, *values in estimates
        for column, value in zip((name, f"{name}_stderr"), values, strict=True)
    }
