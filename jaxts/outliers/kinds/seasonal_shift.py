"""The seasonal level shift."""

from collections.abc import Sequence
from typing import Any

from jaxts.outliers.kinds.protocol import OutlierKind


class SeasonalShift(OutlierKind):
    """ω at date s and in the same season of every later cycle."""

    code, name, label = 4, "SLS", "seasonal level shift"
    needs_period = True

    def effect(self, lags: Any, decay: Any, period: int) -> Any:
        return lags % period == 0

    def recursion(self, decay: Any, period: int) -> Sequence[Any]:
        return [0] * (period - 1) + [1]

    def trend(self, lags: Any, decay: Any, period: int) -> Any:
        # A shift in one season also moves the year's mean, which is no part of a seasonal.
        return (lags >= 0) / period

    def seasonal(self, lags: Any, decay: Any, period: int) -> Any:
        return self.effect(lags, decay, period) - self.trend(lags, decay, period)
