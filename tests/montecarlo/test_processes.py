"""Several devices, two processes and a kill, each against this process on its one device."""

import json
import signal
import time
from contextlib import ExitStack

import jax
import numpy as np
import pytest
from numpy.testing import assert_array_equal

from jaxts import montecarlo
from jaxts.montecarlo import collectors
from tests.montecarlo.experiments import assert_identical, robust_location
from tests.montecarlo.worker import REPLICATIONS, ROWS, SEGMENT
from tests.support.processes import child_process, unused_port

KEY = jax.random.key(0)
PATIENCE = 180


@pytest.fixture(autouse=True)
def _segments_as_in_the_worker(monkeypatch):
    monkeypatch.setattr(collectors, "_SEGMENT_REPLICATIONS", SEGMENT)


@pytest.fixture
def start():
    with ExitStack() as children:

        def launch(folder, **options):
            folder.mkdir(exist_ok=True)
            arguments = json.dumps({"folder": str(folder), **options})
            return children.enter_context(child_process("tests.montecarlo.worker", arguments))

        yield launch


def checked_output(child, folder):
    assert child.wait(PATIENCE) == 0
    expected = jax.tree.leaves(
        [
            montecarlo.run(robust_location, KEY, REPLICATIONS, reduce=reduce)
            for reduce in (None, montecarlo.moments())
        ]
    )
    with np.load(folder / "output.npz") as file:
        output = dict(file)
    assert_identical([output[f"arr_{i}"] for i in range(len(expected))], expected)
    assert_array_equal(output["totals"], ROWS.sum(1))
    return output


def test_four_devices_give_the_same_bits(start, tmp_path):
    output = checked_output(start(tmp_path, devices=4), tmp_path)
    assert_array_equal(output["owners"], [0, 0, 1, 1, 2, 2, 3])
    # Were the fingerprint to depend on the devices, this would be refused.
    montecarlo.run(robust_location, KEY, REPLICATIONS, checkpoint=tmp_path / "stacked.ckpt")


def test_two_processes_give_the_same_bits_and_share_no_disk(start, tmp_path):
    port = unused_port()
    folders = [tmp_path / "first", tmp_path / "second"]
    begun = folders[0] / "reduced.ckpt"
    montecarlo.run(robust_location, KEY, 1000, checkpoint=begun, reduce=montecarlo.moments())
    children = [start(folders[i], devices=2, port=port, process=i) for i in range(2)]
    for child, folder in zip(children, folders, strict=True):
        output = checked_output(child, folder)
        assert_array_equal(output["owners"], [0, 0, 1, 1, 2, 2, 3])
        assert "pass the same key" in str(output["own_key_error"])
        assert "path of a file" in str(output["wrong_file_error"])
    assert montecarlo.load(begun).replications == REPLICATIONS
    assert not list(folders[1].glob("*.ckpt"))


def test_a_study_killed_in_a_save_resumes_to_the_same_bits(start, tmp_path):
    child = start(tmp_path, stall=True, chunk=320)
    deadline = time.monotonic() + PATIENCE
    while not (tmp_path / "stalled").exists():
        assert child.poll() is None
        assert time.monotonic() < deadline
        time.sleep(0.05)
    child.kill()
    assert child.wait() == -signal.SIGKILL
    assert montecarlo.load(tmp_path / "stacked.ckpt").replications == 640
    checked_output(start(tmp_path, devices=2, chunk=1000), tmp_path)
