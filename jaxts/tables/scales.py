"""Running the outlier search in levels or logs, and reading its result in the data's units."""

from dataclasses import dataclass
from functools import cache
from typing import Any, Literal

import jax
import numpy as np
from numpy.typing import NDArray

from jaxts import arima, outliers
from jaxts.arima.layout import Layout
from jaxts.arima.sample import as_regressors
from jaxts.arima.selection.space import Space
from jaxts.core.devices import Sharded
from jaxts.core.records import record
from jaxts.outliers.automatic import detect_auto_with
from jaxts.outliers.detection import as_settings, detect_with
from jaxts.outliers.logs import prefers_logs
from jaxts.tables.blocks import bucket_length

LogChoice = Literal["auto", "yes", "no"]

_VALUES_PER_OUTLIER = 8
# The search keeps a row as long as the series for every outlier that it may find.
_LARGEST_DEFAULT_LIMIT = 128


@dataclass(frozen=True)
class Search:
    """All that must be equal for series to share a block."""

    model: arima.Model
    log: LogChoice
    kinds: tuple[str, ...]
    critical: float | None
    alpha: float
    max_outliers: int
    space: Space | None = None
    """The orders and regressors to choose among. Each series then comes with its regressors."""


@record
class ScaledDetection:
    """A detection, made on logs where `is_log`, with `cleaned` in the data's own units."""

    detection: outliers.Detection
    is_log: NDArray[np.bool_]
    cleaned: NDArray[np.float64]


def default_max_outliers(length: int) -> int:
    """Return the limit on outliers for a series of this length: 20 for the shortest."""
    return min(bucket_length(length) // _VALUES_PER_OUTLIER, _LARGEST_DEFAULT_LIMIT)


def search_block(y: NDArray[np.float64], search: Search) -> ScaledDetection:
    """Search each row of `y`, which must be positive unless ``search.log`` is "no"."""
    if search.space is not None:
        y, regressors = y[:, 0], y[:, 1:]
        found = _chooser(search.space, search.log, block_layout(y))(
            (y, regressors), _settings(search)
        )
        with np.errstate(all="ignore"):
            cleaned = np.where(found.is_log[:, None], from_logs(found.cleaned, y), found.cleaned)
        return ScaledDetection(found, found.is_log, cleaned)
    if search.log == "no":
        on_levels = _detect(y, search)
        return ScaledDetection(on_levels, np.zeros(len(y), bool), on_levels.cleaned)

    log_y = np.log(y)
    on_logs = _detect(log_y, search)
    logged = ScaledDetection(on_logs, np.ones(len(y), bool), from_logs(on_logs.cleaned, y))
    if search.log == "yes":
        return logged

    on_levels = _detect(y, search)
    is_log = np.asarray(prefers_logs(on_levels, on_logs, log_y))
    return jax.tree.map(
        lambda log, level: np.where(is_log.reshape(-1, *[1] * (log.ndim - 1)), log, level),
        logged,
        ScaledDetection(on_levels, np.zeros(len(y), bool), on_levels.cleaned),
    )


def from_logs(cleaned: Any, y: NDArray[np.float64]) -> NDArray[np.float64]:
    """Undo the logs. exp(log(y)) is not always y, and untouched values must come back the same."""
    with np.errstate(all="ignore"):
        return np.where(
            np.abs(cleaned - np.log(y)) <= np.spacing(np.abs(cleaned)), y, np.exp(cleaned)
        )


def block_layout(y: NDArray[np.float64]) -> Layout:
    """Return one of two layouts, whether or not a series happens to fill its padding."""
    gaps = Layout.of(y).gaps
    return Layout(complete=False, shorter=not gaps, gaps=gaps)


def _settings(search: Search) -> Any:
    return as_settings(
        search.model, search.kinds, search.critical, search.alpha, search.max_outliers
    )


def _detect(y: NDArray[np.float64], search: Search) -> Any:
    return _detector(search.model, block_layout(y))(y, _settings(search))


@cache
def _chooser(space: Space, log: LogChoice, layout: Layout) -> Sharded:
    return Sharded(
        lambda batch, settings: detect_auto_with(batch[0], batch[1], settings, space, log, layout)
    )


@cache
def _detector(model: arima.Model, layout: Layout) -> Sharded:
    return Sharded(
        lambda y, settings: detect_with(y, as_regressors(None, y), settings, model, layout)
    )
