"""Files and dataframes of series in, tables of results out.

Functions load on first use, so reading does not import JAX.
"""

from typing import TYPE_CHECKING

from jaxts.core.lazy import on_first_use
from jaxts.reading import SeriesWarning, TableError

if TYPE_CHECKING:
    from jaxts.reading import read
    from jaxts.tables.adjust_job import AdjustmentDetails, adjust
    from jaxts.tables.detecting.outlier_job import OutlierDetails, outliers
    from jaxts.tables.factoring.factor_job import FactorDetails, factors
    from jaxts.tables.forecasting.fit_job import fit
    from jaxts.tables.forecasting.forecast_job import ForecastDetails, forecast
    from jaxts.tables.forecasting.monitor_job import MonitorDetails, monitor
    from jaxts.tables.trending.trend_job import TrendDetails, trend
else:
    __getattr__ = on_first_use(
        __name__,
        {
            "adjust_job": ["AdjustmentDetails", "adjust"],
            "detecting.outlier_job": ["OutlierDetails", "outliers"],
            "factoring.factor_job": ["FactorDetails", "factors"],
            "forecasting.fit_job": ["fit"],
            "forecasting.forecast_job": ["ForecastDetails", "forecast"],
            "forecasting.monitor_job": ["MonitorDetails", "monitor"],
            "trending.trend_job": ["TrendDetails", "trend"],
            "jaxts.reading": ["read"],
        },
    )

__all__ = [
    "AdjustmentDetails",
    "FactorDetails",
    "ForecastDetails",
    "MonitorDetails",
    "OutlierDetails",
    "SeriesWarning",
    "TableError",
    "TrendDetails",
    "adjust",
    "factors",
    "fit",
    "forecast",
    "monitor",
    "outliers",
    "read",
    "trend",
]


def __dir__() -> list[str]:
    return __all__
