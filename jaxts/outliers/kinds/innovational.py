"""The innovational outlier."""

from collections.abc import Sequence
from typing import Any

from jaxts.outliers.kinds.protocol import OutlierKind


class Innovational(OutlierKind):
    """ω added to the innovation of date s, which the model carries on."""

    code, name, label = 1, "IO", "innovational outlier"
    is_innovation, like_additive = True, 1

    def effect(self, lags: Any, decay: Any, period: int) -> Any:
        return lags == 0

    def recursion(self, decay: Any, period: int) -> Sequence[Any]:
        return [0]
