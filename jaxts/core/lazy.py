"""Names that a package imports on first use, so that no caller waits for what it does not call."""

from collections.abc import Callable, Mapping, Sequence
from importlib import import_module
from typing import Any


def on_first_use(package: str, names: Mapping[str, Sequence[str]]) -> Callable[[str], Any]:
    """Return a package's ``__getattr__``, given the `names` that each module holds.

    A module is named from inside the package, or in full if it belongs to another.
    """
    modules = {name: module for module, own in names.items() for name in own}

    def find(name: str) -> Any:
        if name not in modules:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        module = modules[name]
        return getattr(
            import_module(module if module.startswith("jaxts.") else f"{package}.{module}"), name
        )

    return find
