"""A table's series sharded over two processes of two devices each, against one device."""

import os
import socket
import subprocess
import sys
from pathlib import Path

import jax
import numpy as np
import pandas as pd
import pytest

from jaxts import tables
from tests.montecarlo.worker import join_on_loopback

SERIES = 150


def find_spikes():
    walks = np.random.default_rng(0).normal(size=(60, SERIES)).cumsum(axis=0)
    walks[5 + np.arange(SERIES) % 50, np.arange(SERIES)] += 20
    dates = pd.date_range("1950", periods=60, freq="YS")
    return tables.outliers(pd.DataFrame(walks, dates).add_prefix("s"), log="no")


@pytest.mark.slow
def test_every_process_gets_the_results_of_one_device(tmp_path):
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        port = unused.getsockname()[1]
    # A proxy must not carry loopback traffic.
    environment = {k: v for k, v in os.environ.items() if "_proxy" not in k.lower()}
    outputs = [tmp_path / "0.csv", tmp_path / "1.csv"]
    children = [
        subprocess.Popen(
            [sys.executable, "-m", "tests.tables.test_devices", str(port), output],
            cwd=Path(__file__).parents[2],
            env=environment,
        )
        for output in outputs
    ]
    try:
        expected = find_spikes()
        assert [child.wait(300) for child in children] == [0, 0]
    finally:
        for child in children:
            child.kill()
    assert expected["unique_id"].nunique() == SERIES
    for output in outputs:
        found = pd.read_csv(output)
        assert found["unique_id"].tolist() == expected["unique_id"].tolist()
        np.testing.assert_allclose(found["tstat"], expected["tstat"], rtol=1e-7)


if __name__ == "__main__":
    output = Path(sys.argv[2])
    jax.config.update("jax_platforms", "cpu")
    jax.config.update("jax_num_cpu_devices", 2)
    join_on_loopback(int(sys.argv[1]), int(output.stem))
    find_spikes().to_csv(output)
