"""The table of each series' model, its estimates and its residual tests."""

from collections.abc import Iterator, Sequence
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from jaxts import arima
from jaxts.arima.model import coefficient_count, term_counts
from jaxts.core import Status
from jaxts.core.devices import Sharded
from jaxts.reading import Collection
from jaxts.tables.blocks import map_blocks
from jaxts.tables.outlier_tables import Findings, chosen_model
from jaxts.tables.plans import Plan
from jaxts.tables.scales import ScaledDetection

_ORDERS = ("p", "d", "q", "seasonal_p", "seasonal_d", "seasonal_q")
_MEASURES = ("variance", "loglik", "aic", "bic")
_TESTS = ("ljung_box", "ljung_box_pvalue", "jarque_bera", "jarque_bera_pvalue")
_FEWEST_LAGS = 10


def model_table(
    collection: Collection,
    plans: Sequence[Plan],
    outcomes: Sequence[Status | ScaledDetection],
    findings: Sequence[Findings],
) -> pd.DataFrame:
    """One row for each series. A term that a series lacks is missing in its row."""
    fitted = {
        row: (outcome, chosen_model(plan, outcome))
        for row, (plan, outcome) in enumerate(zip(plans, outcomes, strict=True))
        if not isinstance(outcome, Status) and np.isfinite(outcome.detection.fit.loglik)
    }
    measures, terms, effects = ([dict[str, Any]() for _ in plans] for _ in range(3))
    residuals, lags = [], []
    for row, (outcome, model) in fitted.items():
        fit = outcome.detection.fit
        values = (
            *model.order,
            *model.seasonal[:3],
            fit.params.variance,
            fit.loglik,
            fit.aic,
            fit.bic,
        )
        measures[row] = dict(zip((*_ORDERS, *_MEASURES), values, strict=True))
        terms[row], effects[row] = (
            _with_errors(_terms(fit, model)),
            _with_errors(_effects(fit, plans[row])),
        )
        # Blocks take rows of numbers, so the count of coefficients travels in front.
        residuals.append(
            np.append(coefficient_count(model), fit.residuals[~np.isnan(fit.residuals)])
        )
        lags.append(max(2 * model.period, _FEWEST_LAGS))
    rows = list(fitted)
    for place, tests in map_blocks(_test_block, residuals, lags):
        measures[rows[place]] |= {name: getattr(tests, name) for name in _TESTS}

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


def _terms(fit: arima.Fit, model: arima.Model) -> Iterator[tuple[str, Any, Any]]:
    for name, count in term_counts(model).items():
        for lag in range(count):
            yield f"{name}{lag + 1}", getattr(fit.params, name)[lag], getattr(fit.stderr, name)[lag]
    if model.mean:
        yield "mean", fit.params.mean, fit.stderr.mean


def _effects(fit: arima.Fit, plan: Plan) -> Iterator[tuple[str, Any, Any]]:
    """The prefix keeps a user's column from taking the name of one of ours."""
    design = plan.design
    for name, role, beta, stderr in zip(
        design.names, design.roles, fit.beta, fit.beta_stderr, strict=True
    ):
        if role != "cycle":
            yield f"effect_{name}", beta if stderr else np.nan, stderr or np.nan


def _with_errors(estimates: Iterator[tuple[str, Any, Any]]) -> dict[str, float]:
    return {
        column: float(value)
        for name, *values in estimates
        for column, value in zip((name, f"{name}_stderr"), values, strict=True)
    }


def _test_block(block: NDArray[np.float64], lags: int) -> Any:
    return _tester(lags)(block)


@cache
def _tester(lags: int) -> Sharded:
    return Sharded(lambda block: arima.diagnose(block[:, 1:], lags, block[:, 0]))
