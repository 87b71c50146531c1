"""Outliers, seasonal adjustment and real-time trends for thousands of time series at once, in JAX.

Packages load on first use, so importing ``jaxts`` neither imports JAX nor changes its settings.
"""

from importlib import import_module
from types import ModuleType
from typing import TYPE_CHECKING

from jaxts.core import Status

if TYPE_CHECKING:
    from jaxts import (
        arima,
        decompose,
        dfa,
        factor,
        filters,
        montecarlo,
        outliers,
        plot,
        realtime,
        regarima,
        tables,
    )

__version__ = "0.1.0"
__all__ = [
    "Status",
    "arima",
    "decompose",
    "dfa",
    "factor",
    "filters",
    "montecarlo",
    "outliers",
    "plot",
    "realtime",
    "regarima",
    "tables",
]


def __getattr__(name: str) -> ModuleType:
    if name in __all__:
        return import_module(f"{__name__}.{name}")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
