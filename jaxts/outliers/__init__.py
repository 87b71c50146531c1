"""Finding, sizing and removing outliers and level shifts."""

from jaxts.outliers.automatic import AutoDetection, detect_auto
from jaxts.outliers.detection import Detection, detect
from jaxts.outliers.kinds import Kind
from jaxts.outliers.panel.detection import PanelDetection, detect_panel
from jaxts.outliers.seasonal.detection import SeasonalDetection, detect_seasonal
from jaxts.outliers.vector.detection import VectorDetection, detect_kurtosis, detect_var

__all__ = [
    "AutoDetection",
    "Detection",
    "Kind",
    "PanelDetection",
    "SeasonalDetection",
    "VectorDetection",
    "detect",
    "detect_auto",
    "detect_kurtosis",
    "detect_panel",
    "detect_seasonal",
    "detect_var",
]
