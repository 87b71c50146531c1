"""Pictures of results. Each function draws on matplotlib axes, new or given, and returns them.

Functions load on first use, and import matplotlib, the extra ``plot``, only when they draw.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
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

_MODULES = {
    **dict.fromkeys(("factors", "jump_map", "scree"), "factor_plots"),
    **dict.fromkeys(("amplitude", "time_shift"), "filter_plots"),
    **dict.fromkeys(("components", "forecast", "monitor", "outliers", "trend"), "series_plots"),
    **dict.fromkeys(("power", "size"), "study_plots"),
}


def __getattr__(name: str) -> Any:
    if name in _MODULES:
        return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
