"""Files and dataframes of series in, tables of results out.

Functions load on first use, so reading does not import JAX.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from jaxts.tables.errors import SeriesWarning, TableError

if TYPE_CHECKING:
    from jaxts.tables.adjusting.adjust_job import AdjustmentDetails, adjust
    from jaxts.tables.detecting.outlier_job import OutlierDetails, outliers
    from jaxts.tables.factoring.factor_job import FactorDetails, factors
    from jaxts.tables.forecasting.fit_job import fit
    from jaxts.tables.forecasting.forecast_job import ForecastDetails, forecast
    from jaxts.tables.forecasting.monitor_job import MonitorDetails, monitor
    from jaxts.tables.reading import read
    from jaxts.tables.trending.trend_job import TrendDetails, trend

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

_MODULES = {
    "AdjustmentDetails": "adjusting.adjust_job",
    "adjust": "adjusting.adjust_job",
    "FactorDetails": "factoring.factor_job",
    "factors": "factoring.factor_job",
    "fit": "forecasting.fit_job",
    "ForecastDetails": "forecasting.forecast_job",
    "forecast": "forecasting.forecast_job",
    "MonitorDetails": "forecasting.monitor_job",
    "monitor": "forecasting.monitor_job",
    "OutlierDetails": "detecting.outlier_job",
    "outliers": "detecting.outlier_job",
    "read": "reading",
    "TrendDetails": "trending.trend_job",
    "trend": "trending.trend_job",
}


def __getattr__(name: str) -> Any:
    if name in _MODULES:
        return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
