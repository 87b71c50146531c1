"""The level shift."""

from collections.abc import Sequence
from typing import Any

from jaxts.outliers.kinds.protocol import OutlierKind


class LevelShift(OutlierKind):
    """ω from date s on."""

    code, name, label = 2, "LS", "level shift"
    unidentified, like_additive = 1, 2

    def effect(self, lags: Any, decay: Any, period: int) -> Any:
        return lags >= 0

    def recursion(self, decay: Any, period: int) -> Sequence[Any]:
        return [1]

    trend = effect
