"""Finding, sizing and removing outliers and level shifts."""

from jaxts.outliers.detection import Detection, detect
from jaxts.outliers.kinds import Kind
from jaxts.outliers.panel.detection import PanelDetection, detect_panel
from jaxts.outliers.seasonal.detection import SeasonalDetection, detect_seasonal

__all__ = [
    "Detection",
    "Kind",
    "PanelDetection",
    "SeasonalDetection",
    "detect",
    "detect_panel",
    "detect_seasonal",
]
