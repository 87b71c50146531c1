"""Contract cases for `jaxts.outliers`."""

from jaxts import arima, outliers

WALK = arima.Model((0, 1, 1))

CASES = {
    "outliers.detect": lambda y: outliers.detect(y, WALK, max_outliers=4, decay=0.7 + y[0] / 99),
}
# The critical value belongs to the discrete choice, which the derivative holds fixed.
DIFFERENTIABLE = {
    "outliers.detect": lambda found: (found.size, found.tstat, found.cleaned, found.fit),
}
