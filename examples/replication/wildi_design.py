"""The target and the processes of Wildi's simulations (section 7.2), in NumPy and SciPy alone."""

from dataclasses import dataclass
from functools import reduce

import numpy as np
from scipy.signal import lfilter, unit_impulse

from jaxts import arima, dfa, filters

TARGET = filters.ideal_trend(np.pi / 9, np.pi / 7, half_length=30)
LENGTH = 180
BURN_IN = 600


@dataclass(frozen=True)
class Process:
    """``(1 - ar B)(1 - seasonal_ar B^s) Δ y = (1 + ma B)(1 + seasonal_ma B^s) e``."""

    name: str
    differences: int = 0
    seasonal_differences: int = 0
    ar: float = 0.0
    ma: float = 0.0
    seasonal_ar: float = 0.0
    seasonal_ma: float = 0.0

    def draw(
        self, random: np.random.Generator, count: int, length: int = LENGTH, period: int = 12
    ) -> np.ndarray:
        """Draw series whose differences are stationary, and whose sums start from zero."""
        above, below, roots = self._polynomials(period)
        stationary = lfilter(above, below, random.normal(size=(count, BURN_IN + length)))
        return lfilter([1], roots, stationary[:, BURN_IN:])

    def least_variance(self, lag: int = 0) -> float:
        """Return the revision variance (7.4) of the best estimate of `TARGET`, for monthly data."""
        above, below, roots = self._polynomials(12)
        reach = TARGET.lead
        shock = lfilter(above, np.convolve(below, roots), unit_impulse(reach))
        return float(np.sum(np.convolve(TARGET.weights, shock)[: reach - lag] ** 2))

    def spectrum(self, differencing: tuple[int, ...] | None = None) -> dfa.Spectrum:
        """Return the true spectrum of the monthly process."""
        given = {name: [value] for name, value in self._coefficients.items() if value}
        return dfa.model_spectrum(self.model, arima.Params(**given), differencing)

    @property
    def model(self) -> arima.Model:
        """The monthly model that has just the terms of this process."""
        ar, ma, seasonal_ar, seasonal_ma = (int(x != 0) for x in self._coefficients.values())
        seasonal = seasonal_ar, self.seasonal_differences, seasonal_ma, 12
        return arima.Model((ar, self.differences, ma), seasonal)

    @property
    def _coefficients(self) -> dict[str, float]:
        return {name: getattr(self, name) for name in ("ar", "ma", "seasonal_ar", "seasonal_ma")}

    def _polynomials(self, period: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        roots = [factor(-1)] * self.differences + [factor(-1, period)] * self.seasonal_differences
        return (
            np.convolve(factor(self.ma), factor(self.seasonal_ma, period)),
            np.convolve(factor(-self.ar), factor(-self.seasonal_ar, period)),
            reduce(np.convolve, roots, np.ones(1)),
        )


def factor(coefficient: float, lag: int = 1) -> np.ndarray:
    """Return ``1 + coefficient B^lag``."""
    return np.r_[1, np.zeros(lag - 1), coefficient]


def mean_and_error(values: object, digits: int = 3) -> str:
    """Write the mean over replications with its Monte Carlo error."""
    values = np.asarray(values)
    if np.isinf(values).any():
        return "∞"
    return f"{values.mean():.{digits}f} ± {values.std(ddof=1) / np.sqrt(len(values)):.{digits}f}"


# The book prints (1 - 0.5B) in the first two, but its variances are those of (1 - 0.5B¹²).
AIRLINE = Process("airline (7.10)", 1, 1, ma=-0.6, seasonal_ma=-0.5)
QUASI_AIRLINE = Process("quasi-airline (7.13)", 0, 1, ar=0.95, ma=-0.6, seasonal_ma=-0.5)
SEASONAL_AR = Process("seasonal AR (7.14)", seasonal_ar=0.9)
AR = Process("AR(0.6) (7.15)", ar=0.6)
PROCESSES = (AIRLINE, QUASI_AIRLINE, SEASONAL_AR, AR)
