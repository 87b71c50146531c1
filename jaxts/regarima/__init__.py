"""The whole procedure for a series: logs, regressors, orders and outliers, and what follows.

`fit` makes every choice. `forecast`, `adjust`, `update` and `monitor` read that one fit, and the
commands of the same names give their numbers.
"""

from typing import TYPE_CHECKING

from jaxts.core.lazy import on_first_use
from jaxts.regarima.fitting import Effects, Fit, Outliers, fit
from jaxts.regarima.forecasting import Forecast, Prediction, forecast
from jaxts.regarima.spec import Spec

if TYPE_CHECKING:
    from jaxts.regarima.adjustment import Adjustment, adjust
    from jaxts.regarima.monitoring import Monitoring, monitor
    from jaxts.regarima.updating import update
else:
    __getattr__ = on_first_use(
        __name__,
        {
            "adjustment": ["Adjustment", "adjust"],
            "monitoring": ["Monitoring", "monitor"],
            "updating": ["update"],
        },
    )

__all__ = [
    "Adjustment",
    "Effects",
    "Fit",
    "Forecast",
    "Monitoring",
    "Outliers",
    "Prediction",
    "Spec",
    "adjust",
    "fit",
    "forecast",
    "monitor",
    "update",
]


def __dir__() -> list[str]:
    return __all__
