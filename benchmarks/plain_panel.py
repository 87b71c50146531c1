"""Chen's (2009) procedure for an ARFIMA(1, d, 1) panel, in plain NumPy and SciPy."""

from dataclasses import dataclass

import numpy as np
from scipy import linalg, optimize, signal, special

KINDS = ("AO", "IO", "LS")
_START, _BOUNDS = (0.4, -0.1, 0.1), [(-0.99, 0.99), (-0.99, 0.99), (-0.499, 0.499)]
_MOST_EVENTS = 100


@dataclass(frozen=True)
class Fit:
    """`coefficients` are φ, the MA coefficient with jaxts's sign, and d."""

    coefficients: np.ndarray
    beta: np.ndarray
    variance: float


def fit(y: np.ndarray, x: np.ndarray) -> Fit:
    """Minimise Whittle's criterion for ``y (N, T)`` and ``x (N, K, T)``, pooled over the units."""
    units, length = y.shape
    transforms = np.fft.rfft(np.concatenate([x, y[:, None]], axis=1))[..., 1:]
    weights = np.where(2 * np.arange(1, length // 2 + 1) == length, 1, 2) / (length - 1)
    products = np.einsum("kaj,kbj->abj", transforms, transforms.conj()).real / (units * length)

    def profile(coefficients: np.ndarray) -> tuple[float, np.ndarray, float]:
        g = np.abs(_transfer(coefficients, length)) ** 2
        gram = products @ (weights / g)
        beta = np.linalg.solve(gram[:-1, :-1], gram[:-1, -1])
        variance = gram[-1, -1] - beta @ gram[:-1, -1]
        return np.log(variance) + weights @ np.log(g), beta, variance

    best = optimize.minimize(lambda point: profile(point)[0], _START, bounds=_BOUNDS, tol=1e-12)
    return Fit(best.x, *profile(best.x)[1:])


def detect(
    y: np.ndarray, x: np.ndarray, critical: float, *, refit_each: bool = True, exact: bool = False
) -> tuple[Fit, list[tuple[int, int, str]]]:
    """Remove the largest event until none is significant. Return the fit and (unit, date, kind).

    Unless `refit_each`, the model is fitted again only when it shows no further event. Unless
    `exact`, the statistics are Chen's circulant ones.
    """
    y, length = y.copy(), y.shape[1]
    events: list[tuple[int, int, str]] = []
    fitted, is_fresh = fit(y, x), True
    while len(events) < _MOST_EVENTS:
        sizes, tstats = (_exact if exact else _circulant)(y - fitted.beta @ x, fitted)
        kind, unit, date = np.unravel_index(np.argmax(np.abs(tstats)), tstats.shape)
        is_found = abs(tstats[kind, unit, date]) > critical
        if is_found:
            pattern = _pattern(KINDS[kind], fitted.coefficients, length - date)
            y[unit, date:] -= sizes[kind, unit, date] * pattern
            events.append((int(unit), int(date), KINDS[kind]))
        elif is_fresh:
            break
        is_fresh = refit_each or not is_found
        if is_fresh:
            fitted = fit(y, x)
    return fitted, events


def _transfer(coefficients: np.ndarray, length: int) -> np.ndarray:
    ar, ma, d = coefficients
    lag = np.exp(-2j * np.pi * np.arange(1, length // 2 + 1) / length)
    return (1 + ma * lag) / (1 - ar * lag) * (1 - lag) ** -d


def _circulant(v: np.ndarray, fitted: Fit) -> tuple[np.ndarray, np.ndarray]:
    """Return the circulant sizes and t-values of equations 6 to 8, by kind, unit and date."""
    length = v.shape[1]
    inverse = np.r_[0, 1 / _transfer(fitted.coefficients, length)]
    precision, transforms = np.abs(inverse) ** 2, np.fft.rfft(v)
    weighted, kernel = np.fft.irfft(transforms * precision, length), np.fft.irfft(precision, length)
    steps = np.cumsum(2 * np.cumsum(kernel) - kernel[0])[::-1]
    steps[0] = np.inf  # A shift at the first date is the fixed effect.
    later = np.cumsum(weighted[:, ::-1], axis=1)[:, ::-1]
    scores = np.stack([weighted, np.fft.irfft(transforms * inverse, length), later])
    information = np.stack([np.full(length, kernel[0]), np.ones(length), steps])[:, None]
    return scores / information, scores / np.sqrt(fitted.variance * information)


def _exact(v: np.ndarray, fitted: Fit) -> tuple[np.ndarray, np.ndarray]:
    """The same by GLS with each unit's mean, as jaxts has it by default."""
    (ar, ma, d), length = fitted.coefficients, v.shape[1]
    lags = np.arange(1, 4 * length)
    noise = np.cumprod(np.r_[1, (lags - 1 + d) / (lags - d)]) / special.gamma(1 - d) ** 2
    both_ways = np.r_[noise[:0:-1], noise] * special.gamma(1 - 2 * d)
    covariances = signal.filtfilt([1, ma], [1, -ar], both_ways)[len(lags) :][:length]
    k = linalg.inv(linalg.toeplitz(covariances))
    k -= np.outer(k.sum(0), k.sum(0)) / k.sum()
    shocks = linalg.toeplitz(_pattern("IO", fitted.coefficients, length), np.zeros(length))
    weighted, steps = v @ k, np.diag(k[::-1, ::-1].cumsum(0).cumsum(1))[::-1].copy()
    steps[0] = np.inf
    scores = np.stack([weighted, weighted @ shocks, weighted[:, ::-1].cumsum(1)[:, ::-1]])
    information = np.stack([np.diag(k), np.sum(shocks * (k @ shocks), 0), steps])[:, None]
    return scores / information, scores / np.sqrt(fitted.variance * information)


def _pattern(kind: str, coefficients: np.ndarray, length: int) -> np.ndarray:
    if kind != "IO":
        return np.ones(length) if kind == "LS" else np.eye(1, length)[0]
    (ar, ma, d), lags = coefficients, np.arange(1, length)
    return signal.lfilter([1, ma], [1, -ar], np.cumprod(np.r_[1, (lags - 1 + d) / lags]))
