"""Testing a series for seasonality, before adjustment or after it."""

from jaxtyping import Array, ArrayLike

from jaxts.core.arguments import as_count, as_series
from jaxts.core.backend.compiler import compiled
from jaxts.core.batch import map_series
from jaxts.core.seasonality import SeasonalityTest, seasonality_of


def seasonality_test(y: ArrayLike, period: int) -> SeasonalityTest:
    """Test the first differences of series for seasonality, in two ways.

    X-13's QS finds patterns that move. With r the autocorrelations of n differences, it is
    ``n (n + 2) (r[s]² / (n - s) + max(r[2s], 0)² / (n - 2s))``, or zero unless ``r[s] > 0``, and is
    referred to χ² with two degrees of freedom. The F test finds weak patterns that are fixed. It
    compares the periodogram at the seasonal frequencies with the spectrum of an autoregression
    that is fitted to what the seasonal means leave. Both p-values are approximate.

    Parameters
    ----------
    y
        Series of shape ``(..., T)``, with NaN for missing values, of over two cycles. Remove large
        outliers first, since they hide a pattern.
    period
        The number s of observations in a cycle.

    Examples
    --------
    >>> import numpy as np
    >>> from jaxts import decompose
    >>> noise = np.random.default_rng(0).normal(size=48)
    >>> y = np.stack([noise, noise + np.tile([2, 0, -2, 0], 12)])
    >>> print(decompose.seasonality_test(y, 4).pvalue < 0.01)
    [False  True]
    """
    return _test(as_series(y), as_count(period, "period", 2))


@compiled("period")
def _test(y: Array, period: int) -> SeasonalityTest:
    memory = 16 * y.dtype.itemsize * y.shape[-1]
    return map_series(lambda y: seasonality_of(y, period), (y,), (1,), memory)
