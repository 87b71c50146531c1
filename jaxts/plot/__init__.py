"""Pictures of results. Each function draws on matplotlib axes, new or given, and returns them.

They import matplotlib, the extra ``plot``, only when they draw.
"""

from jaxts.plot.factor_plots import factors, jump_map, scree
from jaxts.plot.filter_plots import amplitude, time_shift
from jaxts.plot.series_plots import components, forecast, monitor, outliers, trend
from jaxts.plot.study_plots import power, size

__all__ = [
    "amplitude",
    "components",
    "factors",
    "forecast",
    "jump_map",
    "monitor",
    "outliers",
    "power",
    "scree",
    "size",
    "time_shift",
    "trend",
]
