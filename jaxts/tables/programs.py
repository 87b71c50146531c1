"""Keeping traced programs between runs, beside JAX's cache of compiled ones.

JAX finds a compiled program by its trace, and tracing a search takes longer than running it.
"""

import hashlib
import pickle
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

import jax
import numpy as np
from jax import export

import jaxts
from jaxts.core.compilation import compiler_options
from jaxts.core.devices import Sharded
from jaxts.core.files import atomic_write

_FORMAT_VERSION = 1
_LIBRARIES = ("jax", "jaxlib", "numpy", "optax")


class Program:
    """A `Sharded` function whose trace is stored, if JAX has a cache folder and there is one device.

    Parameters
    ----------
    function
        As for `Sharded`.
    identity
        Its name and all that it closes over, as values whose `repr` tells them apart.
    """

    def __init__(self, function: Callable[..., Any], *identity: Any) -> None:
        self._function, self._identity = function, identity
        self._sharded = Sharded(function)
        self._loaded: dict[str, tuple[Callable[..., Any], Any]] = {}

    def __call__(self, *arguments: Any) -> Any:
        """Return the result for the whole batch, as NumPy arrays."""
        folder = jax.config.jax_compilation_cache_dir  # type: ignore[attr-defined]
        is_cached = folder and jax.config.jax_enable_compilation_cache  # type: ignore[attr-defined]
        if not (is_cached and jax.device_count() == 1 and Path(folder).is_dir()):
            return self._sharded(*arguments)
        leaves, tree = jax.tree.flatten(arguments)
        key = repr((self._identity, tree, [jax.typeof(leaf) for leaf in leaves]))
        if key not in self._loaded:
            digest = hashlib.sha256((_environment() + key).encode()).hexdigest()
            path = Path(folder, f"trace-v{_FORMAT_VERSION}-{digest}")
            exported, results = _read(path) or _write(path, *self._trace(leaves, tree))
            self._loaded[key] = jax.jit(exported.call, compiler_options=compiler_options()), results
        call, results = self._loaded[key]
        return jax.tree.unflatten(results, map(np.asarray, call(*leaves)))

    def _trace(self, leaves: list[Any], tree: Any) -> tuple[export.Exported, Any]:
        trees = []

        def flat(*leaves: Any) -> list[Any]:
            results, structure = jax.tree.flatten(self._function(*jax.tree.unflatten(tree, leaves)))
            trees.append(structure)
            return results

        return export.export(jax.jit(flat))(*leaves), trees[0]


def _read(path: Path) -> tuple[export.Exported, Any] | None:
    # As trusted as the compiled code beside it. Whatever is wrong with it, tracing again mends.
    with suppress(Exception):
        stored = path.read_bytes()
        if hashlib.sha256(stored[32:]).digest() == stored[:32]:
            program, results = pickle.loads(stored[32:])
            return export.deserialize(program), results
    return None


def _write(path: Path, exported: export.Exported, results: Any) -> tuple[export.Exported, Any]:
    program = exported.serialize()
    stored = pickle.dumps((program, results))
    with suppress(OSError), atomic_write(path) as file:
        file.write(hashlib.sha256(stored).digest() + stored)
    # As a later run will see it, so that JAX's cache knows the program again.
    return export.deserialize(program), results


@cache
def _environment() -> str:
    """Identify all else that a trace depends on: our source, the libraries and the platform."""
    digest = hashlib.sha256()
    for path in sorted(Path(jaxts.__file__).parent.rglob("*.py")):
        digest.update(path.read_bytes())
    return repr((digest.hexdigest(), [*map(version, _LIBRARIES)], jax.default_backend()))
