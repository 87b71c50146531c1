"""Finding, sizing and removing outliers and level shifts."""

from jaxts.outliers.detection import Detection, detect
from jaxts.outliers.kinds import Kind
from jaxts.outliers.seasonal.detection import SeasonalDetection, detect_seasonal

__all__ = ["Detection", "Kind", "SeasonalDetection", "detect", "detect_seasonal"]
