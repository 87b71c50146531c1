"""The public names, signatures, fields and flags change only on purpose."""

import difflib
from pathlib import Path

import pytest

from jaxts.cli import main
from tests.support.public_names import commands, listing

PINNED = Path(__file__).with_name("public_names.txt")
ADVICE = """The public interface changed. If that is meant, and tests/released still passes, run
python -m tests.support.public_names > tests/public_names.txt
"""


def test_the_interface_is_the_pinned_one():
    pinned, now = PINNED.read_text(encoding="utf-8").splitlines(), listing().splitlines()
    if changes := list(difflib.unified_diff(pinned, now, "pinned", "now", n=0, lineterm="")):
        pytest.fail("\n".join([ADVICE, *changes]), pytrace=False)


@pytest.mark.parametrize("name", commands())
def test_each_pinned_command_is_offered(name, capsys):
    assert main([name, "--help"]) == 0
    assert f"jaxts {name}" in capsys.readouterr().out.splitlines()[0]
