"""The simulation designs of Baragona and Battaglia (2007), without their outliers."""

import numpy as np
from scipy import signal

_BURN_IN, NOISE = 100, 0.2
# Section 8's loadings as far as they are legible. Some minus signs appear to be lost.
AS_READ = np.array(
    [
        *([2, 1, 0, 0], [1, 0, 2, 0], [1, 0, 0, 2], [0, 2, 1, 0], [0, 1, 0, 2]),
        *([0, 0, 1, -2], [1, 1, -2, 0], [1, 2, 0, 1], [2, 0, 1, 1], [0, 1, -2, 1]),
        *([1, 2, 0, 0], [2, 0, 1, 0], [2, 0, 0, 1], [0, 1, 2, 0], [0, 2, 0, 1]),
        *([0, 0, -2, 1], [1, 2, 1, 0], [2, 1, 0, 1], [1, 0, 1, -2], [0, -2, 1, 1]),
    ],
    float,
)
# Four signs turned so as to match the published detection rate, which is therefore no confirmation.
SURROGATE = AS_READ.copy()
SURROGATE[[10, 11, 12, 13], [0, 0, 0, 1]] *= -1
SMALL = np.eye(5, 4) + 0.5 * np.eye(5, 4, -1)


def main(
    random: np.random.Generator, count: int, loadings: np.ndarray, noise: np.ndarray | float = NOISE
) -> np.ndarray:
    """Draw panels of 20 series and 200 dates from Section 8."""
    factors = _factors(random, count, 200, (0.7, -0.5, 0.5, -0.7), (-0.5, 0.7, -0.7, 0.5))
    return loadings @ factors + noise * random.normal(size=(count, 20, 200))


def small(random: np.random.Generator, count: int) -> np.ndarray:
    """Draw panels of 5 series and 100 dates from Section 7."""
    factors = _factors(random, count, 100, (0.7, -0.7, 0.7, -0.7), (0, 0, 0, 0))
    return SMALL @ factors + NOISE * random.normal(size=(count, 5, 100))


def _factors(
    random: np.random.Generator, count: int, length: int, phis: tuple, thetas: tuple
) -> np.ndarray:
    """ARMA(1, 1) factors of unit variance, which the printed innovation variance does not give."""
    rows = []
    for phi, theta in zip(phis, thetas, strict=True):
        spread = np.sqrt((1 - phi**2) / (1 + theta**2 - 2 * phi * theta))
        shocks = random.normal(0, spread, (count, _BURN_IN + length))
        rows.append(signal.lfilter([1, -theta], [1, -phi], shocks)[:, _BURN_IN:])
    return np.stack(rows, 1)
