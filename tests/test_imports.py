"""The order of the packages, held for imports inside functions too."""

import ast
import sys
from pathlib import Path

import pytest

import jaxts

ROOT = Path(jaxts.__file__).parent
ARRAY_LAYER = (
    *("core", "arima", "filters", "outliers", "factor"),
    *("dfa", "decompose", "realtime", "montecarlo"),
)
ORDER = (*ARRAY_LAYER, "tables", "plot", "cli")
ARRAY_LIBRARIES = {"jax", "jaxtyping", "numpy", "optax", "jaxts", *sys.stdlib_module_names}
# `to_frame` and the progress bar, which import these only when they are called.
HOST_IMPORTS = {("montecarlo/frames.py", "pandas"), ("montecarlo/progress.py", "rich")}


def imports(package):
    """Yield each file of a package with the parts of each name that it imports, anywhere."""
    for path in (ROOT / package).rglob("*.py"):
        file = path.relative_to(ROOT).as_posix()
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                yield from ((file, alias.name.split(".")) for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                assert not node.level, f"{file} has a relative import"
                yield from ((file, [*node.module.split("."), one.name]) for one in node.names)
            elif isinstance(node, ast.Attribute) and getattr(node.value, "id", "") == "jaxts":
                yield file, ["jaxts", node.attr]  # This imports the package on first use.


def test_every_package_has_a_place():
    assert {path.parent.name for path in ROOT.glob("*/__init__.py")} == set(ORDER)


@pytest.mark.parametrize("package", ORDER)
def test_a_package_imports_only_from_earlier_ones(package):
    later = ORDER[ORDER.index(package) + 1 :]
    assert not [
        f"{file} imports {'.'.join(parts)}"
        for file, parts in imports(package)
        if parts[0] == "jaxts" and set(parts[1:2]) & set(later)
    ]


def test_the_array_layer_imports_no_host_library():
    found = {(file, parts[0]) for package in ARRAY_LAYER for file, parts in imports(package)}
    assert {pair for pair in found if pair[1] not in ARRAY_LIBRARIES} == HOST_IMPORTS


def test_no_module_imports_a_private_name():
    assert not [
        f"{file} imports {'.'.join(parts)}"
        for package in ORDER
        for file, parts in imports(package)
        if parts[0] == "jaxts" and parts[-1].startswith("_") and not parts[-1].endswith("__")
    ]
