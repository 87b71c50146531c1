"""The series that every program is given, made with NumPy alone."""

import numpy as np
from scipy import signal

LENGTH = 240
Events = set[tuple[str, int]]


def airline(
    rng: np.random.Generator, count: int, ma: float, seasonal_ma: float, length: int = LENGTH
) -> np.ndarray:
    """Draw monthly airline series with innovations of variance one."""
    numerator = np.convolve([1, ma], [1, *[0] * 11, seasonal_ma])
    denominator = np.convolve([1, -1], [1, *[0] * 11, -1])
    return signal.lfilter(numerator, denominator, rng.normal(size=(count, length + 24)))[:, 24:]


def plant(rng: np.random.Generator, clean: np.ndarray) -> tuple[np.ndarray, list[Events]]:
    """Add three events of 4 to 7 sigma to each series, with random kinds, dates and signs."""
    series, planted, dates = clean.copy(), [], np.arange(clean.shape[1])
    for y in series:
        events = set()
        for date in rng.choice(dates[2:-2], 3, replace=False):
            kind = str(rng.choice(["AO", "LS", "TC"]))
            decay = {"AO": 0.0, "LS": 1.0, "TC": 0.7}[kind]
            y[date:] += rng.uniform(4, 7) * rng.choice([-1, 1]) * decay ** dates[: len(y) - date]
            events.add((kind, int(date)))
        planted.append(events)
    return series, planted


def padded(series: list[np.ndarray]) -> np.ndarray:
    """Stack series of different lengths, with NaN after the shorter ones."""
    longest = max(map(len, series))
    return np.array([np.pad(y, (0, longest - len(y)), constant_values=np.nan) for y in series])


# AR, MA, seasonal AR, seasonal MA, differences, seasonal differences and mean.
VARIED = {
    "(0,1,1)(0,1,1)": ([], [-0.4], 0, -0.6, 1, 1, 0),
    "(2,1,0)(0,1,1)": ([0.5, -0.3], [], 0, -0.5, 1, 1, 0),
    "(1,0,0)(0,1,1)": ([0.6], [], 0, -0.7, 0, 1, 0.5),
    "(1,1,0)(1,1,0)": ([-0.5], [], -0.4, 0, 1, 1, 0),
    "(1,0,0)(1,0,0)": ([0.5], [], 0.6, 0, 0, 0, 10),
    "(1,0,0)": ([0.7], [], 0, 0, 0, 0, 10),
    "(2,0,1)": ([1.2, -0.6], [0.4], 0, 0, 0, 0, 10),
    "(0,1,0)": ([], [], 0, 0, 1, 0, 0.2),
    "(1,1,1)": ([0.7], [0.3], 0, 0, 1, 0, 0),
    "(0,2,2)": ([], [-0.9, 0.2], 0, 0, 2, 0, 0),
}


def varied(rng: np.random.Generator, count: int, name: str) -> np.ndarray:
    """Draw monthly series from one of the varied models, with innovations of variance one."""
    ar, ma, seasonal_ar, seasonal_ma, differences, seasonal_differences, mean = VARIED[name]
    numerator = np.convolve([1, *ma], [1, *[0] * 11, seasonal_ma])
    denominator = np.convolve([1, *-np.array(ar)], [1, *[0] * 11, -seasonal_ar])
    y = mean + signal.lfilter(numerator, denominator, rng.normal(size=(count, LENGTH + 96)))
    for lag in [1] * differences + [12] * seasonal_differences:
        y = signal.lfilter([1], [1, *[0] * (lag - 1), -1], y)
    return y[:, -LENGTH:]
