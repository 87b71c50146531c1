"""Seasonal ARIMA and ARFIMA models: exact and Whittle fits, forecasts and simulation."""

from typing import TYPE_CHECKING

from jaxts.arima.diagnostics import Diagnostics, diagnose
from jaxts.arima.fitting import fit
from jaxts.arima.forecasting import Forecast, forecast
from jaxts.arima.likelihood import loglik
from jaxts.arima.model import Model
from jaxts.arima.params import Params
from jaxts.arima.result import Fit
from jaxts.arima.selection.choosing import select
from jaxts.arima.selection.result import Selection
from jaxts.arima.simulation import simulate
from jaxts.core.lazy import on_first_use

if TYPE_CHECKING:
    from jaxts.arima.panel.fitting import fit_panel
    from jaxts.arima.panel.result import PanelFit
else:
    __getattr__ = on_first_use(
        __name__, {"panel.fitting": ["fit_panel"], "panel.result": ["PanelFit"]}
    )

__all__ = [
    "Diagnostics",
    "Fit",
    "Forecast",
    "Model",
    "PanelFit",
    "Params",
    "Selection",
    "diagnose",
    "fit",
    "fit_panel",
    "forecast",
    "loglik",
    "select",
    "simulate",
]


def __dir__() -> list[str]:
    return __all__
