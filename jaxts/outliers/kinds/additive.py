"""The additive outlier."""

from collections.abc import Sequence
from typing import Any

from jaxts.outliers.kinds.protocol import OutlierKind


class Additive(OutlierKind):
    """ω at date s alone."""

    code, name, label = 0, "AO", "additive outlier"

    def effect(self, lags: Any, decay: Any, period: int) -> Any:
        return lags == 0

    def recursion(self, decay: Any, period: int) -> Sequence[Any]:
        return [0]
