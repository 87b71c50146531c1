"""Checks on the options that several jobs take, made before any series is read."""

import errno
import math
import os
from pathlib import Path
from typing import Any


def check_share(value: float, name: str, example: float) -> None:
    """Refuse a chance or a coverage unless it lies strictly between 0 and 1."""
    if not 0 < value < 1:
        raise ValueError(f"{name} is {value}; pass a number between 0 and 1, such as {example}")


def check_positive(value: float, name: str, example: float) -> None:
    """Refuse a bound unless it is positive and finite."""
    if not 0 < value < math.inf:
        raise ValueError(f"{name} is {value}; pass a positive number, such as {example}")


def check_destination(path: str | os.PathLike[str] | None, name: str, *inputs: Any) -> None:
    """Refuse a file to save to if its folder is absent, or if it is among the paths in `inputs`."""
    if path is None:
        return
    target = Path(path).expanduser()
    if not target.parent.is_dir():
        raise FileNotFoundError(errno.ENOENT, "its folder does not exist", os.fspath(path))
    files = [Path(one).expanduser() for one in inputs if isinstance(one, str | os.PathLike)]
    if target.exists() and any(file.exists() and target.samefile(file) for file in files):
        raise ValueError(f"{name} would write over the input; choose another file")
