"""The benchmark command runs, and reports the right clock. No time is judged."""

import subprocess
import sys
from dataclasses import replace
from pathlib import Path
from pkgutil import resolve_name

import pytest

from benchmarks.__main__ import PARTS, calls, parse
from benchmarks.measure import Cost
from benchmarks.overview import Result
from benchmarks.rows import ROWS


def test_one_row_runs_and_the_machine_is_named():
    command = [sys.executable, "-m", "benchmarks", "--only", "filters.finite", "--series", "2"]
    output = subprocess.check_output(command, cwd=Path(__file__).parents[1], text=True)
    machine, *lines = output.splitlines()
    heading, _, row = ([x.strip() for x in line.split("|")] for line in lines if "|" in line)
    cells = dict(zip(heading, row, strict=True))
    assert "JAX" in machine
    assert (cells["row"], cells["items"]) == ("filters.finite", "20 series")
    assert 0.05 < float(cells["peak, GB"]) < 20


def test_the_ratio_is_of_wall_times_on_an_accelerator_alone():
    result = Result(10, Cost(0.001, 0.004), Cost(0.1, 0.2), Cost(3, 5), 0.5, 0.25, False)
    assert result.cells() == ["1.00", "4.00", "100", "100", "3.0", "0.50"]
    assert replace(result, accelerated=True).cells()[2:] == ["200", "50", "5.0", "0.50", "0.25"]


def test_every_package_has_a_row_and_every_name_a_function():
    packages = {path.parent.name for path in Path(__file__).parents[1].glob("jaxts/*/__init__.py")}
    assert {name.partition(".")[0] for name in ROWS} >= packages - {"core", "cli"}
    for name in [row.contest for row in ROWS.values()] + [part[0] for part in PARTS.values()]:
        assert callable(resolve_name(f"benchmarks.{name}"))


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("", ("overview:compare", 2000)),
        ("--only filters", ("overview:compare", 2000, ["filters.finite", "filters.recursive"])),
        ("--parts missing --series 40", ("speed:compare_incomplete", 10)),
        ("--parts --fits a.csv", ("accuracy:compare_likelihoods", Path("a.csv"))),
    ],
)
def test_the_options_choose_what_runs(line, expected):
    assert calls(parse(line.split())) == [expected]
