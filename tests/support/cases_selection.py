"""Contract cases for automatic models."""

from jaxts import arima, outliers

SMALL = {"max_order": (1, 1, 1), "max_seasonal": (0, 1, 0)}
CASES = {
    "arima.diagnose": lambda y: arima.diagnose(y, 6, 1),
    ("outliers.detect_auto", "arima.select"): lambda y: (
        outliers.detect_auto(y + 99, 2, log="auto", max_outliers=4, **SMALL),
        arima.select(y, 2, **SMALL).order,
    ),
}
SLOW = {("outliers.detect_auto", "arima.select")}
DIFFERENTIABLE = {
    ("outliers.detect_auto", "arima.select"): lambda both: (
        both[0].size,
        both[0].cleaned,
        both[0].fit,
    )
}
