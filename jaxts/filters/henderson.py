"""Henderson's trend filters, and Musgrave's substitutes for them near the ends of a series."""

import numpy as np
from jaxtyping import Float

from jaxts.core.arguments import as_count


def henderson_weights(length: int) -> Float[np.ndarray, " length"]:
    """Return the weights of the symmetric Henderson filter with an odd number of terms.

    Of all filters of this length that pass a cubic unchanged, it gives white noise the smallest
    third differences (Wildi, section 2.5).

    Examples
    --------
    >>> print((286 * henderson_weights(5)).round(9))
    [-21.  84. 160.  84. -21.]
    """
    half = _half_length(length)
    lags, n = np.arange(-half, half + 1.0), half + 2.0
    weights = 3 * n**2 - 16 - 11 * lags**2
    for edge in (n - 1, n, n + 1):
        weights *= edge**2 - lags**2
    return weights / weights.sum()


def musgrave_weights(length: int, future: int, ratio: float) -> Float[np.ndarray, " terms"]:
    """Return the substitute for a Henderson filter where only `future` later values are known.

    It minimises the mean square revision for a straight line plus white noise. The
    ``length // 2 + 1 + future`` weights run from the oldest value to the newest. `ratio` is
    X-11's I/C ratio: the mean absolute change of the noise over that of the line.

    Examples
    --------
    >>> print(musgrave_weights(13, 0, 3.5).round(3))
    [-0.092 -0.058  0.012  0.12   0.244  0.353  0.421]
    """
    half = _half_length(length)
    if as_count(future, "future") > half:
        raise ValueError(f"future is {future}; pass at most {half} for a filter of {length} terms")
    if not ratio > 0:
        raise ValueError(f"ratio is {ratio}; pass a number above 0")
    known = half + 1 + future
    kept, lost = np.split(henderson_weights(length), [known])
    dates = np.arange(length) - (known - 1) / 2
    noise_over_slope = np.pi * ratio**2 / 4  # the variance of the noise over the squared slope
    tilt = np.sum(dates[known:] * lost) / (noise_over_slope + np.sum(dates[:known] ** 2))
    return kept + lost.sum() / known + tilt * dates[:known]


def _half_length(length: int) -> int:
    if as_count(length, "length", 3) % 2 == 0:
        raise ValueError(f"length is {length}; pass an odd number, such as 13")
    return length // 2
