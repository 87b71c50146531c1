"""Programs that are kept between runs, and the folder that holds them."""

import os
import subprocess
import sys

import jax
import numpy as np
import pytest
from numpy.testing import assert_array_equal

from jaxts.core.backend import cache
from jaxts.core.backend.compiler import known_options
from jaxts.core.backend.programs import Program

ROWS = np.arange(6.0).reshape(3, 2)


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Call a new `Program`, as a later run would, and tell whether it was traced."""
    monkeypatch.setattr(cache, "folder", lambda: tmp_path)

    def run(rows=ROWS, power=1):
        traces = []

        def function(rows):
            traces.append(1)
            return {"raised": rows**power}

        program = Program(function, [jax.ShapeDtypeStruct(rows.shape, float)], "test", str(power))
        assert_array_equal(program.structure.unflatten(program(rows))["raised"], rows**power)
        return bool(traces)

    return run


def test_only_another_program_is_traced_again(run, monkeypatch):
    assert run()
    assert not run(ROWS + 1)
    assert run(power=2)
    assert run(ROWS[:2])
    monkeypatch.setattr(cache, "build", lambda: "another version")
    assert run()


@pytest.mark.parametrize("damage", [lambda b: b"", lambda b: b[:-9] + b"?" + b[-8:]])
def test_a_damaged_file_is_replaced(run, tmp_path, damage):
    run()
    (file,) = tmp_path.iterdir()
    file.write_bytes(damage(file.read_bytes()))
    assert run()
    assert not run()


def test_source_that_is_newer_than_its_import_names_no_build(monkeypatch):
    monkeypatch.setattr(cache, "IMPORTED_AT", np.inf)
    assert cache.build.__wrapped__()
    monkeypatch.setattr(cache, "IMPORTED_AT", 0)
    assert not cache.build.__wrapped__()


def test_a_folder_that_cannot_be_written_only_costs_time(run, tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setattr(cache, "folder", lambda: tmp_path / "file" / "folder")
    assert run()
    assert run()


def test_a_new_process_can_run_a_stored_call_to_lapack(tmp_path):
    script = """
import jax, jax.numpy as jnp, numpy as np
from jaxts.core.backend.programs import Program
x = 4 * np.eye(2, dtype="float32")
root = Program(lambda x: print("traced") or jnp.linalg.cholesky(x), [jax.typeof(x)], "root", "")
print(root(x)[0].sum())
"""
    environment = os.environ | {"JAX_COMPILATION_CACHE_DIR": str(tmp_path / "new")}
    for expected in (["traced", "4.0"], ["4.0"]):
        output = subprocess.check_output([sys.executable, "-c", script], env=environment, text=True)
        assert output.split() == expected


def test_an_option_that_xla_does_not_know_is_left_out():
    wanted = {"xla_no_such_option": 1, "xla_backend_optimization_level": 0}
    assert known_options(wanted) == {"xla_backend_optimization_level": 0}


def test_tidying_removes_orphans_and_then_the_entries_longest_unused(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    monkeypatch.setenv("JAXTS_CACHE_MB", "2")
    ours = cache._installation()
    current, orphan, foreign = (
        cache.root() / f"{owner}-{build * 12}"
        for owner, build in ((ours, "a"), (ours, "b"), ("c" * 12, "a"))
    )
    monkeypatch.setattr(cache, "folder", lambda: current)
    oldest_first = [
        cache.root() / "notes.txt",
        current / "program-v2-stale",
        foreign / "program-v2-other",
        current / "program-v2-fresh",
        orphan / "program-v2-fresh",
        cache.root() / "program-v1-fresh",
    ]
    for age, path in enumerate(oldest_first):
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(bytes(900_000))
        os.utime(path, (age, age))
    cache.tidy()
    assert [path.exists() for path in oldest_first] == [True, False, True, True, False, False]
    cache.clear()
    assert list(cache.root().iterdir()) == oldest_first[:1]
