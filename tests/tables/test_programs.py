"""Programs that are kept between runs."""

import os
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from jaxts.outliers.detection import as_settings
from jaxts.tables import programs
from tests.support.models import AIRLINE

SETTINGS = as_settings(AIRLINE, ["AO"], 3.0, 0.05, 7)
ROWS = np.arange(6.0).reshape(3, 2)


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Call a new `Program`, as a later run would, and tell whether it was traced."""
    monkeypatch.setattr(programs, "_cache_folder", lambda: tmp_path)

    def run(rows=ROWS, settings=SETTINGS, power=1):
        traces = []

        def function(rows, settings):
            traces.append(1)
            return rows**power * settings.critical + settings.max_outliers

        found = programs.Program(function, "test", power)(rows, settings)
        assert_array_equal(found, rows**power * settings.critical + settings.max_outliers)
        return bool(traces)

    return run


def test_only_another_program_is_traced_again(run, monkeypatch):
    assert run()
    assert not run(ROWS + 1, replace(SETTINGS, critical=SETTINGS.critical + 1))
    assert run(power=2)
    assert run(ROWS[:2])
    assert run(settings=replace(SETTINGS, max_outliers=8))
    monkeypatch.setattr(programs, "_environment", lambda: "another version")
    assert run()


@pytest.mark.parametrize("damage", [lambda b: b"", lambda b: b[:-9] + b"?" + b[-8:]])
def test_a_damaged_file_is_replaced(run, tmp_path, damage):
    run()
    (file,) = tmp_path.iterdir()
    file.write_bytes(damage(file.read_bytes()))
    assert run()
    assert not run()


def test_nothing_is_stored_once_the_source_is_newer_than_its_import(run, tmp_path, monkeypatch):
    monkeypatch.setattr(programs, "_environment", programs._environment.__wrapped__)
    monkeypatch.setattr(programs, "IMPORTED_AT", 0)
    assert run()
    assert not list(tmp_path.iterdir())


def test_a_folder_that_cannot_be_written_only_costs_time(run, tmp_path, monkeypatch):
    monkeypatch.setattr(programs, "_cache_folder", lambda: tmp_path / "absent")
    assert run()
    assert run()


def test_a_new_process_can_run_a_stored_call_to_lapack(tmp_path):
    script = """
import jax.numpy as jnp, numpy as np
from jaxts.tables.programs import Program
print(Program(lambda x: print("traced") or jnp.linalg.cholesky(x), "root")(4 * np.eye(2)).sum())
"""
    environment = os.environ | {"JAX_COMPILATION_CACHE_DIR": str(tmp_path / "new")}
    for expected in (["traced", "4.0"], ["4.0"]):
        output = subprocess.check_output([sys.executable, "-c", script], env=environment, text=True)
        assert output.split() == expected
