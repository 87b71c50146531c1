"""The search of Tsay, Peña and Pankratz (2000) for AO and IO in a VAR(1), in plain NumPy."""

import numpy as np

from benchmarks.series import Events

_MOST_EVENTS = 20


def detect(y: np.ndarray, critical: float) -> Events:
    """Remove the outlier of ``y (N, T)`` with the largest J and refit, while one is significant.

    Earlier sizes are not estimated again, and the last date is tested for an IO alone.
    """
    y, found = y.T.copy(), set()
    for _ in range(_MOST_EVENTS):
        lags = np.column_stack([y[:-1], np.ones(len(y) - 1)])
        weights = np.linalg.solve(lags.T @ lags, lags.T @ y[1:])
        errors, ar = y[1:] - lags @ weights, weights[:-1].T
        precision = np.linalg.inv(errors.T @ errors / len(errors))
        weighted = errors @ precision
        scores = weighted[:-1] - weighted[1:] @ ar
        sizes = scores @ np.linalg.inv(precision + ar.T @ precision @ ar)
        statistics = {"AO": (sizes * scores).sum(1), "IO": (errors * weighted).sum(1)}
        kind = max(statistics, key=lambda name: statistics[name].max())
        place = int(statistics[kind].argmax())
        if statistics[kind][place] <= critical:
            break
        found.add((kind, place + 1))
        if kind == "AO":
            y[place + 1] -= sizes[place]
        else:
            y[place + 1 :] -= _carried_on(errors[place], ar, len(errors) - place)
    return found


def _carried_on(shock: np.ndarray, ar: np.ndarray, length: int) -> np.ndarray:
    path = shock[None]
    while len(path) < length:
        path, ar = np.vstack([path, path @ ar.T]), ar @ ar
    return path[:length]
