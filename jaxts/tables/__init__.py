"""Files and dataframes of series in, tables of results out.

Functions load on first use, so reading does not import JAX.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from jaxts.tables.errors import SeriesWarning, TableError

if TYPE_CHECKING:
    from jaxts.tables.adjust_job import AdjustmentDetails, adjust
    from jaxts.tables.factor_job import FactorDetails, factors
    from jaxts.tables.fit_job import fit
    from jaxts.tables.forecast_job import ForecastDetails, forecast
    from jaxts.tables.monitor_job import MonitorDetails, monitor
    from jaxts.tables.outlier_job import OutlierDetails, outliers
    from jaxts.tables.reading import read
    from jaxts.tables.trend_job import TrendDetails, trend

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
    "AdjustmentDetails": "adjust_job",
    "adjust": "adjust_job",
    "FactorDetails": "factor_job",
    "factors": "factor_job",
    "fit": "fit_job",
    "ForecastDetails": "forecast_job",
    "forecast": "forecast_job",
    "MonitorDetails": "monitor_job",
    "monitor": "monitor_job",
    "OutlierDetails": "outlier_job",
    "outliers": "outlier_job",
    "read": "reading",
    "TrendDetails": "trend_job",
    "trend": "trend_job",
}


def __getattr__(name: str) -> Any:
    if name in _MODULES:
        return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
