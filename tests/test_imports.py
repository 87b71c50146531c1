"""The order of the packages, held for imports inside functions too."""

import ast
import subprocess
import sys
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

import jaxts

ROOT = Path(jaxts.__file__).parent
ARRAY_LAYER = (
    *("core", "arima", "filters", "outliers", "factor"),
    *("dfa", "decompose", "regarima", "realtime", "montecarlo"),
)
HOST_LAYER = ("reading", "tables", "plot", "cli")
ORDER = (*ARRAY_LAYER, *HOST_LAYER)
ARRAY_LIBRARIES = {
    "jax",
    "jaxlib",
    "jaxtyping",
    "numpy",
    "optax",
    "jaxts",
    *sys.stdlib_module_names,
}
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


def module_of(parts):
    """Return the file that an imported name comes from, or None for another library's."""
    for end in range(len(parts), 1, -1) if parts[0] == "jaxts" else ():
        for file in ("/".join(parts[1:end]) + ending for ending in (".py", "/__init__.py")):
            if (ROOT / file).exists():
                return file
    return None


@pytest.mark.parametrize("package", HOST_LAYER)
def test_the_modules_of_a_host_package_import_in_no_cycle(package):
    graph = TopologicalSorter()
    for file, parts in imports(package):
        graph.add(file, module_of(parts))
    assert f"{package}/__init__.py" in list(graph.static_order())  # A cycle raises, and is named.


def test_other_packages_take_from_reading_only_what_it_exports():
    assert not [
        f"{file} imports {'.'.join(parts)}"
        for package in HOST_LAYER[1:]
        for file, parts in imports(package)
        if parts[:2] == ["jaxts", "reading"] and module_of(parts) != "reading/__init__.py"
    ]


def test_reading_imports_no_jax_and_no_job():
    ours = {module_of(parts) for _, parts in imports("reading")} - {None}
    assert {file for file in ours if not file.startswith("reading/")} == {"core/lazy.py"}
    modules = [f"jaxts.reading.{path.stem}" for path in (ROOT / "reading").glob("[a-z]*.py")]
    program = f"import sys, {', '.join(modules)}; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", program], text=True).split()
    assert {"pandas", "jax", "jaxts.tables"}.intersection(loaded) == {"pandas"}
