"""From a panel's values to its jumps, its number of factors and its factors."""

import warnings
from dataclasses import dataclass
from typing import Any

import jax
import numpy as np
from numpy.typing import NDArray

from jaxts import factor
from jaxts.core import Status
from jaxts.core.arguments import as_choice, as_count
from jaxts.factor.counting import CRITERIA, choose
from jaxts.tables.checks import check_positive, check_share

# Bai and Ng's criteria need this many series and dates.
_LARGE_PANEL = 20
_DEFAULT_MAX_COUNT, _SERIES_PER_FACTOR = 12, 3


@dataclass(frozen=True)
class Settings:
    """The caller's options, checked before any series is read."""

    count: int | None
    max_count: int | None
    criterion: str
    standardize: bool
    threshold: float
    keep_jumps: bool
    alpha: float

    def __post_init__(self) -> None:
        for name, value in (("count", self.count), ("max_count", self.max_count)):
            if value is not None:
                as_count(value, name, 1)
        as_choice(self.criterion, "criterion", ("auto", *CRITERIA))
        check_positive(self.threshold, "threshold", 5)
        check_share(self.alpha, "alpha", 0.05)


@dataclass(frozen=True)
class Analysis:
    """The array layer's results, as NumPy arrays. `common` is None if the panel is too narrow."""

    correction: Any
    criteria: Any
    criterion: str
    fit: Any
    common: Any


def analyse(x: NDArray[np.float64], settings: Settings) -> Analysis:
    """Correct the jumps, count the factors without the dates of common jumps, and fit them."""
    with jax.enable_x64(True):
        correction = first = jax.device_get(factor.correct_jumps(x, settings.threshold))
        if not settings.keep_jumps and min(x.shape) >= _LARGE_PANEL:
            # The strong factors, which the ratio finds whatever the outliers, show smaller jumps.
            most = min(_DEFAULT_MAX_COUNT, min(x.shape) // _SERIES_PER_FACTOR)
            strong = int(factor.count(_calm(correction), most, "ratio", standardize=True))
            if strong > 0:
                correction = jax.device_get(
                    factor.correct_jumps(x, settings.threshold, count=strong)
                )
        calm = x if settings.keep_jumps else _calm(correction)
        count, criterion, criteria = _choose_count(calm, settings)
        options: dict[str, Any] = {"standardize": settings.standardize}
        common = None
        if not settings.keep_jumps and correction.common.any() and count <= min(x.shape) - 2:
            slots = int(correction.common.sum())
            # Jumps that only the residuals show must not make further dates common.
            raw = np.where(first.jumps != 0, x, correction.cleaned)
            common = factor.common_jumps(
                raw, count, settings.alpha, cleaned=correction.cleaned, max_dates=slots, **options
            )
            fit = common.fit
        else:
            fit = factor.fit(x if settings.keep_jumps else correction.cleaned, count, **options)
        criteria, fit, common = jax.device_get((criteria, fit, common))
    status = Status(int(fit.status))
    if status == Status.NOT_CONVERGED:
        _warn(
            "filling in the missing values did not settle; use fewer factors, or leave out the "
            "series that lack most",
            4,
        )
    elif status != Status.OK:
        raise ValueError(f"the panel cannot be fitted: {status.message} ({status.name})")
    return Analysis(correction, criteria, criterion, fit, common)


def _calm(correction: Any) -> NDArray[np.float64]:
    return np.where(correction.common, np.nan, correction.cleaned)


def _choose_count(x: NDArray[np.float64], settings: Settings) -> tuple[int, str, Any]:
    varies = np.fmax.reduce(x, 1) > np.fmin.reduce(x, 1)
    width, length = int(varies.sum()), int((~np.isnan(x)).any(0).sum())
    limit = min(width, length - 1) - 1
    if limit < 1:
        raise ValueError("fewer than two series vary once their jumps are removed; keep the jumps")
    for name, value in (("count", settings.count), ("max_count", settings.max_count)):
        if value is not None and value > limit:
            raise ValueError(
                f"{name} is {value}, but {width} series of {length} dates allow at most {limit}"
            )
    usual = max(1, min(_DEFAULT_MAX_COUNT, min(width, length) // _SERIES_PER_FACTOR))
    most = max(settings.max_count or usual, settings.count or 1)
    criteria = factor.criteria(x, most, standardize=settings.standardize)
    if settings.count is not None:
        return settings.count, "given", criteria

    criterion = settings.criterion
    if criterion == "auto":
        criterion = "icp2" if min(width, length) >= _LARGE_PANEL else "ratio"
    count = int(choose(criteria, criterion))
    if (
        count == most > 1
        and settings.criterion == "auto"
        and settings.max_count is None
        and criterion != "ratio"
    ):
        _warn(
            f"ICp2 finds {most} or more factors, as it does where the noise is correlated or very "
            "unequal, so the eigenvalue ratio chose; give the count, or another criterion"
        )
        count, criterion = int(choose(criteria, "ratio", 1)), "ratio"
    elif count == most > 1:
        _warn(
            f"{criterion} chose the largest count that it may, {most}; raise that limit, or try "
            "another criterion"
        )
    if count < 1:
        _warn(f"{criterion} finds no common factor; the first principal component is shown")
    return max(count, 1), criterion, criteria


def _warn(message: str, depth: int = 5) -> None:
    """Warn at the line that called the job."""
    warnings.warn(message, UserWarning, stacklevel=depth)
