"""The temporary change."""

from collections.abc import Sequence
from typing import Any

from jaxts.outliers.kinds.protocol import OutlierKind


class TemporaryChange(OutlierKind):
    """ω at date s, shrinking by the factor `decay` with each date."""

    code, name, label = 3, "TC", "temporary change"

    def effect(self, lags: Any, decay: Any, period: int) -> Any:
        return decay**lags

    def recursion(self, decay: Any, period: int) -> Sequence[Any]:
        return [decay]
