"""A table's series sharded over two processes of two devices each, against one device."""

import sys
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from jaxts import tables
from tests.support.processes import child_process, unused_port, use_devices

SERIES = 150


def find_spikes():
    walks = np.random.default_rng(0).normal(size=(60, SERIES)).cumsum(axis=0)
    walks[5 + np.arange(SERIES) % 50, np.arange(SERIES)] += 20
    dates = pd.date_range("1950", periods=60, freq="YS")
    return tables.outliers(pd.DataFrame(walks, dates).add_prefix("s"), log="no")


@pytest.mark.slow
def test_every_process_gets_the_results_of_one_device(tmp_path):
    outputs = [tmp_path / "0.csv", tmp_path / "1.csv"]
    start = partial(child_process, "tests.tables.test_devices", unused_port())
    with start(outputs[0]) as first, start(outputs[1]) as second:
        expected = find_spikes()
        assert [first.wait(300), second.wait(300)] == [0, 0]
    assert expected["unique_id"].nunique() == SERIES
    for output in outputs:
        found = pd.read_csv(output)
        assert found["unique_id"].tolist() == expected["unique_id"].tolist()
        np.testing.assert_allclose(found["tstat"], expected["tstat"], rtol=1e-7)


if __name__ == "__main__":
    output = Path(sys.argv[2])
    use_devices(2, int(sys.argv[1]), int(output.stem))
    find_spikes().to_csv(output)
