"""Seasonal adjustment of one block of series, from the outlier search to the last test."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache
from typing import Any, Literal

import jax
import numpy as np
from numpy.typing import NDArray

from jaxts import arima, decompose
from jaxts.arima.layout import Layout
from jaxts.core import Status
from jaxts.core.devices import Sharded
from jaxts.core.records import record
from jaxts.decompose.model_based.extraction import canonical_with
from jaxts.outliers import AutoDetection
from jaxts.tables.scales import ScaledDetection, Search, block_layout, search_block

Method = Literal["canonical", "x11", "structural"]
Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]

X11_PERIODS = (4, 12)


@dataclass(frozen=True)
class Recipe:
    """All that must be equal for series to share a block."""

    search: Search
    method: Method
    period: int
    """1 where there are no seasons, or too few cycles to estimate them."""
    first_season: int
    """The place of the first value in its calendar year, which only X-11 goes by."""


@record
class Parts:
    """The components of the series without their outliers, in logs where those were chosen."""

    trend: Floats
    seasonal: Floats
    status: NDArray[np.int32]
    is_canonical: Flags
    is_approximated: Flags
    """Whether the nearest admissible model stood in for the fitted one."""


@record
class BlockAdjustment:
    """Each step's result. The tests are NaN where there is no period."""

    search: ScaledDetection
    cleaned: Floats
    """What was decomposed, on the scale of `parts`."""
    parts: Parts
    refusal: NDArray[np.int32]
    """The status from the method that was asked for."""
    seasonality_pvalue: Floats
    residual_qs: Floats
    residual_pvalue: Floats


def adjust_block(block: Floats, recipe: Recipe) -> BlockAdjustment:
    """Clean, decompose and test each row. The canonical method takes over where another fails."""
    search = search_block(block, recipe.search)
    y = block if block.ndim == 2 else block[:, 0]
    filled, params = _cleaned_and_params(y, search, recipe.search.model)
    if block.ndim > 2:
        beta = np.nan_to_num(search.detection.fit.beta)
        filled = filled - np.sum(beta[..., None] * np.nan_to_num(block[:, 1:]), 1)
    cleaned = np.where(np.isnan(y), np.nan, filled)

    parts: Any = None
    refusal: Any = None
    for rows, model in _shapes(search, recipe.search.model):
        own = [np.where(rows[:, None], values, np.nan) for values in (filled, cleaned)]
        some = _decompose(own[0], own[1], params, search.is_log, model, recipe)
        parts, refusal = some if parts is None else _select(rows, some, (parts, refusal))

    tests = [np.full(len(y), np.nan)] * 3
    if recipe.period > 1:
        before, after = map(_tester(recipe.period), (cleaned, cleaned - parts.seasonal))
        tests = [before.pvalue, after.qs, after.qs_pvalue]
    return BlockAdjustment(search, cleaned, parts, refusal, *tests)


def _shapes(search: ScaledDetection, model: arima.Model) -> Iterator[tuple[Flags, arima.Model]]:
    """Yield the rows that share their differences, and the model that holds all of theirs."""
    found = search.detection
    if not isinstance(found, AutoDetection):
        yield np.ones(len(search.is_log), bool), model
        return
    largest, differences = found.selection.largest, np.asarray(found.selection.order)[:, 1]
    for d in np.unique(differences[found.status != Status.ALL_MISSING]).tolist():
        yield differences == d, replace(largest, order=(largest.order[0], d, largest.order[2]))


def _decompose(
    filled: Floats,
    cleaned: Floats,
    params: arima.Params,
    is_log: Flags,
    model: arima.Model,
    recipe: Recipe,
) -> tuple[Parts, Any]:
    """Return the parts, and the status from the method that was asked for."""
    if recipe.method == "x11":
        parts = _x11(filled, params, is_log, model, recipe)
    elif recipe.method == "structural":
        parts = _structural(cleaned, recipe.period)
    else:
        parts = _canonical(cleaned, params, model)
    failed = np.isfinite(cleaned).any(axis=1) & ~_is_complete(parts, cleaned)
    if recipe.method != "canonical" and failed.any():
        return _select(failed, _canonical(cleaned, params, model), parts), parts.status
    return parts, parts.status


def _cleaned_and_params(
    y: Floats, search: ScaledDetection, model: arima.Model
) -> tuple[Floats, arima.Params]:
    """Return the series on their chosen scales, without outliers or gaps, and their models.

    An exact pattern has no fit, but every model with its differences splits it in the same way.
    """
    found: Any = search.detection
    is_exact = np.isin(found.status, [Status.NOISELESS, Status.CONSTANT])
    scaled = np.log(y, out=y.copy(), where=search.is_log[:, None])
    untouched = is_exact & np.isnan(found.cleaned).all(axis=1)
    cleaned = np.where(untouched[:, None], scaled, found.cleaned)
    white = jax.tree.map(np.zeros_like, found.fit.params)
    white = replace(white, variance=white.variance + 1)
    if not model.differencing and model.mean:
        white = replace(white, mean=cleaned[:, 0])
    return cleaned, _select(is_exact, white, found.fit.params)


def _canonical(y: Floats, params: arima.Params, model: arima.Model) -> Parts:
    trend, seasonal, status, noise = _extractor(model, block_layout(y))((y, params))
    return Parts(trend, seasonal, status, np.ones(len(y), bool), noise > 0)


def _structural(y: Floats, period: int) -> Parts:
    no = np.zeros(len(y), bool)
    trend, seasonal, status = _smoother(period)(y)
    return Parts(trend, seasonal, status, no, no)


def _x11(
    y: Floats, params: arima.Params, is_log: Flags, model: arima.Model, recipe: Recipe
) -> Parts:
    """Run the additive mode on levels, and the multiplicative one where logs were chosen."""
    no, seasons = np.zeros(len(y), bool), np.full(len(y), recipe.first_season)
    blank = np.full_like(y, np.nan)
    parts = Parts(blank, blank, np.full(len(y), Status.ALL_MISSING, np.int32), no, no)
    for mode, rows in (("additive", ~is_log), ("multiplicative", is_log)):
        values = np.where(rows[:, None], y, np.nan)
        if np.isnan(values).all():
            continue
        run = _averager(model, recipe.period, mode)
        if mode == "additive":
            trend, seasonal, status = run((values, params, seasons))
        else:
            *factors, status = run((np.exp(values), params, seasons))
            trend, seasonal = (np.log(x, out=blank.copy(), where=x > 0) for x in factors)
        parts = _select(rows, Parts(trend, seasonal, status, no, no), parts)
    return parts


def _is_complete(parts: Parts, cleaned: Floats) -> Any:
    return (np.isfinite(parts.trend + parts.seasonal) | np.isnan(cleaned)).all(axis=1)


def _select(rows: Flags, chosen: Any, others: Any) -> Any:
    return jax.tree.map(
        lambda a, b: np.where(rows.reshape(-1, *[1] * (a.ndim - 1)), a, b), chosen, others
    )


def _essentials(parts: decompose.Components) -> tuple[Any, ...]:
    """Keep what the job reads, so that the rest is not compiled."""
    return parts.trend, parts.seasonal, parts.status


@cache
def _extractor(model: arima.Model, layout: Layout) -> Sharded:
    def extract(batch: Any) -> tuple[Any, ...]:
        near = decompose.nearest_admissible(model, batch[1])
        parts = canonical_with(batch[0], near.params, near.model, layout)
        return *_essentials(parts), near.added_noise

    return Sharded(extract)


@cache
def _smoother(period: int) -> Sharded:
    return Sharded(lambda y: _essentials(decompose.structural(y, period)))


@cache
def _averager(model: arima.Model, period: int, mode: str) -> Sharded:
    def average(batch: Any) -> tuple[Any, ...]:
        y, params, seasons = batch
        options: Any = {"model": model, "params": params, "first_season": seasons}
        return _essentials(decompose.x11(y, period, mode, **options))

    return Sharded(average)


@cache
def _tester(period: int) -> Sharded:
    return Sharded(lambda y: decompose.seasonality_test(y, period))
