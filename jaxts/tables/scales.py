"""Running the outlier search in levels or logs, and reading its result in the data's units."""

from dataclasses import dataclass, replace
from functools import cache
from typing import Any, Literal

import jax
import jax.numpy as jnp
import numpy as np
from numpy.typing import NDArray

from jaxts import arima, outliers
from jaxts.arima.engines import airline
from jaxts.arima.layout import Layout
from jaxts.arima.sample import as_regressors
from jaxts.arima.selection.space import Space
from jaxts.core import Status
from jaxts.core.records import record
from jaxts.outliers.automatic import detect_auto_with
from jaxts.outliers.detection import as_settings, detect_with
from jaxts.outliers.logs import prefers_logs
from jaxts.tables.blocks import bucket_length
from jaxts.tables.programs import Program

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
    with_stderr: bool = True
    """Whether coefficients get standard errors, which compile slowly. With a `space` they do."""

    @property
    def is_quick(self) -> bool:
        """Whether a series without gaps takes the airline engine."""
        return self.space is None and airline.applies(self.model)


@record
class ScaledDetection:
    """A detection, made on logs where `is_log`, with `cleaned` in the data's own units."""

    detection: outliers.Detection
    is_log: NDArray[np.bool_]
    cleaned: NDArray[np.float64]
    slots_wanted: NDArray[np.intp]
    """The most slots that a search on any scale wanted, as far as its limit lets one know."""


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
        return ScaledDetection(found, found.is_log, cleaned, _slots_wanted(found))
    if search.log != "auto":
        return _detect(y, search, search.log == "yes")

    on_logs, on_levels = _detect(y, search, True), _detect(y, search, False)
    is_log = np.asarray(prefers_logs(on_levels.detection, on_logs.detection, np.log(y)))
    better = jax.tree.map(
        lambda log, level: np.where(is_log.reshape(-1, *[1] * (log.ndim - 1)), log, level),
        on_logs,
        on_levels,
    )
    return replace(better, slots_wanted=np.maximum(on_logs.slots_wanted, on_levels.slots_wanted))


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


def _detect(y: NDArray[np.float64], search: Search, is_log: bool) -> ScaledDetection:
    detector = _detector(search.model, block_layout(y), search.with_stderr)
    found = detector(np.log(y) if is_log else y, _settings(search))
    cleaned = from_logs(found.cleaned, y) if is_log else found.cleaned
    return ScaledDetection(found, np.full(len(y), is_log), cleaned, _slots_wanted(found))


def _slots_wanted(found: outliers.Detection) -> NDArray[np.intp]:
    used = np.asarray(found.index) >= 0
    return np.where(found.status == Status.OUTLIER_LIMIT, used.shape[1] + 1, used.sum(axis=1))


@cache
def _chooser(space: Space, log: LogChoice, layout: Layout) -> Program:
    def choose(batch: Any, settings: Any) -> outliers.AutoDetection:
        return detect_auto_with(batch[0], batch[1], settings, space, log, layout)

    return Program(choose, "choose", space, log, layout)


@cache
def _detector(model: arima.Model, layout: Layout, with_stderr: bool) -> Program:
    def detect(y: Any, settings: Any) -> outliers.Detection:
        found = detect_with(y, as_regressors(None, y), settings, model, layout)
        unknown = jax.tree.map(lambda x: jnp.full_like(x, jnp.nan), found.fit.stderr)
        return found if with_stderr else replace(found, fit=replace(found.fit, stderr=unknown))

    return Program(detect, "detect", model, layout, with_stderr)
