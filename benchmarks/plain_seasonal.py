"""The iterated tests of Haldrup, Montañés and Sansó (2009), for one series in plain NumPy."""

import numpy as np
from scipy import stats


def tstats(z: np.ndarray, period: int, method: str, *, drift: bool = True) -> np.ndarray:
    """Return the t-value of an outlier at each date: equations (3), (8) or (9)."""
    length, dates = len(z), np.arange(len(z))
    w = np.pad(_differences(z, period, drift), 2 * period)
    before, now, after, last = (w[k * period :][:length] for k in range(4))
    showing = 1 + ((dates >= period) & (dates < length - period))
    sizes = (now - after) / showing
    if method == "ssl":
        variances = (now @ now - now**2 - after**2) / (length - period - showing - drift)
        return sizes * np.sqrt(showing / variances)
    groups = dates % period if method == "pr-ph" else np.zeros(length, int)
    squares, products, count = (np.bincount(groups, x)[groups] for x in (now**2, now * after, None))
    variance = (squares - showing * sizes**2) / count
    covariance = (products + sizes**2 - sizes * (before - last)) / count
    return sizes / np.sqrt(np.where(showing == 2, (variance - covariance) / 2, variance))


def detect(
    z: np.ndarray, period: int, method: str, critical: float, *, mask: bool = True, most: int = 20
) -> list[int]:
    """Return the dates in the order found, each repaired by the paper's forecast, with no drift.

    The paper lets a date be found again. `mask` forbids that.
    """
    z, found = z.copy(), []
    while len(found) < most:
        strengths = np.abs(tstats(z, period, method, drift=False))
        strengths[found if mask else []] = 0
        date = int(np.argmax(strengths))
        if strengths[date] <= critical:
            break
        found.append(date)
        z[date] = z[date - period if date >= period else date + period]
    return found


def detect_after_pretest(z: np.ndarray, period: int, pooled: float, periodic: float) -> list[int]:
    """Choose the test by Bartlett's, on the prewhitened differences of the cleaned series."""
    cleaned, own = z.copy(), detect(z, period, "pr-ph", periodic)
    for date in own:
        cleaned[date] = cleaned[date - period if date >= period else date + period]
    w = _differences(cleaned, period, True)
    lags = np.column_stack([w[period:-period], w[: -2 * period]])
    errors = w[2 * period :] - lags @ np.linalg.lstsq(lags, w[2 * period :])[0]
    pvalue = stats.bartlett(*(errors[season::period] for season in range(period))).pvalue
    return own if pvalue < 0.05 else detect(z, period, "pr", pooled)


def _differences(z: np.ndarray, period: int, drift: bool) -> np.ndarray:
    w = z[period:] - z[:-period]
    return w - drift * w.mean()
