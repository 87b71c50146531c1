"""The search in a vector autoregression against plain NumPy."""

import numpy as np

from benchmarks import measure, plain_vector
from benchmarks.contest import Contest
from jaxts import outliers

_AR = np.array([[0.6, 0.2, 0], [0.2, 0.4, 0], [0.6, 0.2, 0.5]])
_LENGTH, _CRITICAL = 200, 20.0


def contest(series: int) -> Contest:
    """Search systems of three series, each with one AO and one IO."""
    y = _simulate(max(1, series // 10))

    def plain() -> list:
        return [plain_vector.detect(one, _CRITICAL) for one in y]

    return Contest(
        lambda: outliers.detect_var(y, critical=_CRITICAL),
        len(y),
        lambda: measure.warm(plain).per(len(y)),
    )


def _simulate(count: int) -> np.ndarray:
    y = np.random.default_rng(0).normal(size=(count, len(_AR), _LENGTH))
    y[..., 130] += 5
    for date in range(1, _LENGTH):
        y[..., date] += y[..., date - 1] @ _AR.T
    y[..., 60] += [5, -5, 5]
    return y
