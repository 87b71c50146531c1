import numpy as np

from jaxts.outliers.seasonal.logs import prefers_logs


def test_logs_are_taken_where_the_noise_grows_with_the_level_despite_a_spike():
    noise = np.random.default_rng(0).normal(size=(10, 10, 12)).cumsum(1).reshape(10, 120)
    time = np.arange(120)
    y = np.stack([20 + 2 * time + noise, np.exp(0.03 * time + 0.05 * noise)])
    y[..., 50] *= 3
    y[..., [7, 118, 119]] = np.nan
    y[1, 0, 3] = 0
    y[1, 1, 20:] = np.nan
    assert prefers_logs(y, 12).tolist() == [[False] * 10, [False] * 2 + [True] * 8]
