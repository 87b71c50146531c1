"""Choosing logs, designing filters and running them, on the device."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import jax
import numpy as np
from numpy.typing import NDArray

from jaxts import arima, dfa, filters, realtime
from jaxts.core.devices import Sharded
from jaxts.realtime.averaging import prefers_logs
from jaxts.realtime.extension import filter_length
from jaxts.tables.blocks import map_blocks

Row = NDArray[np.float64]


@dataclass(frozen=True)
class Recipe:
    """All that must be equal for series to be designed in one block."""

    method: str
    period: int
    model: arima.Model | None
    cutoff: float
    timeliness: float

    @property
    def target(self) -> filters.Finite:
        """Wildi's filter (7.8) if the cut-off is 16 dates, and otherwise that filter stretched."""
        passband, stopband = (2 * np.pi / (self.cutoff * eighths / 8) for eighths in (9, 7))
        target: Any = filters.ideal_trend(passband, stopband, round(self.cutoff * 15 / 8))
        return target

    @property
    def window(self) -> int:
        """How many of the latest dates the choice of logs and the default design look at."""
        return filter_length(self.target, self.period)


def choose_logs(rows: Sequence[Row], recipes: Sequence[Recipe]) -> Iterator[tuple[int, bool]]:
    """Yield the position of each row, which must be positive, and whether logs suit it better."""
    specs = [(recipe.period, recipe.window) for recipe in recipes]
    latest = [row[-window:] for row, (_, window) in zip(rows, specs, strict=True)]
    return map_blocks(lambda block, spec: _log_chooser(*spec)(block), latest, specs)


def design_each(
    rows: Sequence[Row], recipes: Sequence[Recipe]
) -> Iterator[tuple[int, realtime.Design]]:
    """Yield the position of each row and its design."""
    # Cut here, so that series of every length share one program.
    rows = [
        row[-recipe.window :] if recipe.method == "auto" else row
        for row, recipe in zip(rows, recipes, strict=True)
    ]
    return map_blocks(lambda block, recipe: _designer(recipe)(block), rows, recipes)


def run_each(
    rows: Sequence[Row], designs: Sequence[realtime.Design]
) -> Iterator[tuple[int, tuple[Row, NDArray[np.integer]]]]:
    """Yield the position of each row, with its trend and turning points, both still padded."""
    # A block is one array, so each series carries its design in front of its values.
    packed = [
        np.concatenate([[one.offset, one.mean], one.filter.weights, one.autocovariances, row])
        for row, one in zip(rows, designs, strict=True)
    ]
    specs = [(len(one.autocovariances), one.differencing) for one in designs]
    return map_blocks(lambda block, spec: _runner(*spec)(block), packed, specs)


@cache
def _log_chooser(period: int, window: int) -> Sharded:
    return Sharded(jax.vmap(lambda y: prefers_logs(y, period, window)))


@cache
def _designer(recipe: Recipe) -> Any:
    def design(y: Any) -> realtime.Design:
        options: Any = {"model": recipe.model, "timeliness": recipe.timeliness}
        return realtime.design(y, recipe.target, recipe.period, recipe.method, **options)

    # Called directly, a fit sees which values are missing and compiles only the code for them.
    return design if recipe.method == "model" else Sharded(design)


@cache
def _runner(taps: int, differencing: tuple[int, ...]) -> Sharded:
    def run(block: jax.Array) -> tuple[jax.Array, jax.Array]:
        weights, autocovariances, y = jax.numpy.split(block[:, 2:], [taps, 2 * taps], axis=1)
        offset, mean, status = block[:, 0], block[:, 1], jax.numpy.zeros(len(block), int)
        causal = filters.Finite(weights)
        design = realtime.Design(causal, offset, autocovariances, mean, status, differencing)
        trend = realtime.apply(design, y)
        return trend, dfa.real_time_turning_points(trend)

    return Sharded(run)
