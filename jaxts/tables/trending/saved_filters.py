"""Each series' filter, and the file that keeps them. `docs/trend.md` describes the format."""

import os
from collections.abc import Hashable, Mapping
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np

from jaxts import filters
from jaxts.core import Status
from jaxts.filters.differencing import as_differencing
from jaxts.reading import Frequency, quoted, stored_frequency
from jaxts.realtime import Design

_JOB, _VERSION = "trend", 1
_SCALES = ("level", "log")
_MOST_TAPS = 4096
_ROUNDING, _LEVEL_ERROR = 1e-6, 0.01


@dataclass(frozen=True)
class SeriesFilter:
    """All that turns one series into its trend. `design` holds NumPy arrays, or is None."""

    design: Design | None
    status: Status
    is_log: bool
    frequency: Frequency
    method: str
    cutoff: float
    timeliness: float

    @property
    def scale(self) -> str:
        """What the filter is applied to."""
        return _SCALES[self.is_log]


def save_filters(path: str | os.PathLike[str], by_name: Mapping[Hashable, SeriesFilter]) -> None:
    """Write the filters as `filters.save` does, with the rest of each design as metadata."""
    named = {str(name): one for name, one in by_name.items()}
    if len(named) < len(by_name):
        raise ValueError("two series have the same name as text; rename one to save their filters")
    weights = {name: one.design.filter for name, one in named.items() if one.design}
    series = {name: _encode(one) for name, one in named.items()}
    metadata = {"job": _JOB, "version": _VERSION, "series": series}
    filters.save(Path(path).expanduser(), weights, metadata=metadata)


def load_filters(path: str | os.PathLike[str]) -> dict[str, SeriesFilter]:
    """Read what `save_filters` wrote."""
    path = Path(path).expanduser()
    metadata = filters.load_metadata(path)
    if not isinstance(metadata, dict) or metadata.get("job") != _JOB:
        raise ValueError(f"{path} holds no trend filters; pass a file that the trend job saved")
    if metadata.get("version") != _VERSION:
        raise ValueError(
            f"{path} has trend format version {metadata.get('version')!r}, and this jaxts reads "
            f"version {_VERSION}; upgrade jaxts"
        )
    weights, series = filters.load(path), metadata.get("series")
    if not (isinstance(weights, dict) and isinstance(series, dict)):
        raise ValueError(f"{path} is damaged (it lists no series); save the filters again")
    loaded = {}
    for name, stored in series.items():
        try:
            loaded[name] = _decode(stored, weights.get(name))
        except (KeyError, OverflowError, TypeError, ValueError) as error:
            cause = f"{error} is missing or unknown" if isinstance(error, KeyError) else error
            raise ValueError(
                f"{path} is damaged (series {quoted(name)}: {cause}); save the filters again"
            ) from None
    return loaded


def _encode(one: SeriesFilter) -> dict[str, Any]:
    stored: dict[str, Any] = {
        "status": one.status.name,
        "scale": one.scale,
        "frequency": asdict(one.frequency),
        "method": one.method,
        "cutoff": one.cutoff,
        "timeliness": one.timeliness,
    }
    if one.design:
        stored["differencing"] = one.design.differencing
        for name in ("offset", "mean", "autocovariances"):
            stored[name] = np.asarray(getattr(one.design, name)).tolist()
    return stored


def _decode(stored: dict[str, Any], causal: Any) -> SeriesFilter:
    status = Status[stored["status"]]
    if stored["scale"] not in _SCALES:
        raise ValueError(f"its scale is {stored['scale']!r}")
    has_design = status in (Status.OK, Status.NOT_CONVERGED)
    return SeriesFilter(
        design=_decode_design(stored, causal, status) if has_design else None,
        status=status,
        is_log=stored["scale"] == "log",
        frequency=stored_frequency(**stored["frequency"]),
        method=str(stored["method"]),
        cutoff=float(stored["cutoff"]),
        timeliness=float(stored["timeliness"]),
    )


def _decode_design(stored: dict[str, Any], causal: Any, status: Status) -> Design:
    if not isinstance(causal, filters.Finite) or causal.lead or causal.weights.ndim != 1:
        raise ValueError("it has no causal filter")
    differencing = as_differencing(stored["differencing"])
    covariances: Any = np.array(stored["autocovariances"], float)
    scalars: Any = np.array([stored["offset"], stored["mean"]], float).reshape(2)
    if covariances.shape != causal.weights.shape or not (
        sum(differencing) < len(covariances) - 1 < _MOST_TAPS
    ):
        raise ValueError("the lengths of its arrays disagree")
    if not np.isfinite([*scalars, *covariances, *causal.weights]).all():
        raise ValueError("a number is missing")
    lags = np.arange(len(covariances) - sum(differencing))
    matrix = covariances[np.abs(lags - lags[:, None])]
    if covariances[0] <= 0 or np.linalg.eigvalsh(matrix)[0] < -_ROUNDING * covariances[0]:
        raise ValueError("no series has such autocovariances")
    if differencing and abs(np.sum(causal.weights) - 1) > _LEVEL_ERROR:
        raise ValueError("its weights do not keep the level")
    code: Any = np.int32(status)
    return Design(causal, scalars[0], covariances, scalars[1], code, differencing)
