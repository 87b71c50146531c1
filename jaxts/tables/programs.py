"""Keeping whole compiled programs between runs, in the folder of JAX's own cache.

That cache finds a program by its trace, and tracing a search takes longer than running it.
"""

import hashlib
import os
import pickle
import platform
import re
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import cache, cached_property
from pathlib import Path
from typing import Any

import jax
import jax.numpy as jnp
import jaxlib
import numpy as np
import optax
from jax.experimental.serialize_executable import deserialize_and_load, serialize

import jaxts
from jaxts.core import IMPORTED_AT
from jaxts.core.compilation import compiler_options
from jaxts.core.devices import Sharded
from jaxts.core.files import atomic_write

_FORMAT_VERSION = 1
_CHECKSUM_BYTES = 32
_SHORTEST_KEPT = "jax_persistent_cache_min_compile_time_secs"
_ONE_AT_A_TIME = threading.Lock()


class Program:
    """A `Sharded` function that is stored, if JAX has a cache folder and one CPU device.

    Parameters
    ----------
    function
        As for `Sharded`.
    identity
        Its name and all that it closes over, as values whose `repr` tells them apart.
    """

    def __init__(self, function: Callable[..., Any], *identity: Any) -> None:
        self._function, self._identity = function, identity
        self._loaded: dict[str, jax.stages.Compiled] = {}

    def __call__(self, *arguments: Any) -> Any:
        """Return the result for the whole batch, as NumPy arrays."""
        folder = _cache_folder()
        if folder is None or (environment := _environment()) is None:
            return self._sharded(*arguments)
        leaves, tree = jax.tree.flatten(arguments)
        key = repr((self._identity, tree, [jax.typeof(leaf) for leaf in leaves]))
        with _ONE_AT_A_TIME:
            if key not in self._loaded:
                digest = hashlib.sha256((environment + key).encode()).hexdigest()
                path = folder / f"program-v{_FORMAT_VERSION}-{digest}"
                self._loaded[key] = _read(path) or self._compile(path, arguments)
        return jax.device_get(self._loaded[key](*arguments))

    @cached_property
    def _sharded(self) -> Sharded:
        return Sharded(self._function)

    def _compile(self, path: Path, arguments: tuple[Any, ...]) -> jax.stages.Compiled:
        lowered = jax.jit(self._function).lower(*arguments)
        # Kept out of JAX's cache, which would hold a second copy.
        before = jax.config.values[_SHORTEST_KEPT]
        jax.config.update(_SHORTEST_KEPT, float("inf"))
        try:
            compiled = lowered.compile(compiler_options(one_core=True))
        finally:
            jax.config.update(_SHORTEST_KEPT, before)
        # A program that cannot be stored still runs.
        with suppress(Exception), atomic_write(path) as file:
            stored = pickle.dumps(serialize(compiled))
            file.write(hashlib.sha256(stored).digest() + stored)
        return compiled


def _cache_folder() -> Path | None:
    settings = jax.config.values
    folder = settings["jax_enable_compilation_cache"] and settings["jax_compilation_cache_dir"]
    is_one_cpu = jax.default_backend() == "cpu" and jax.device_count() == 1
    if not (folder and is_one_cpu) or "://" in str(folder):
        return None
    with suppress(OSError):
        Path(folder).mkdir(mode=0o700, parents=True, exist_ok=True)
    return Path(folder)


def _read(path: Path) -> jax.stages.Compiled | None:
    # As trusted as the compiled code beside it. Whatever is wrong with it, compiling again mends.
    with suppress(Exception):
        checksum, stored = (data := path.read_bytes())[:_CHECKSUM_BYTES], data[_CHECKSUM_BYTES:]
        if hashlib.sha256(stored).digest() == checksum:
            if b"lapack_" in stored:
                # JAX links LAPACK when it first lowers a call to it.
                jax.jit(jnp.linalg.cholesky).lower(np.eye(1))
            return deserialize_and_load(*pickle.loads(stored))
    return None


@cache
def _environment() -> str | None:
    """Identify all else that a program depends on: our source, the libraries and the processor.

    Return None if the source has changed since it was imported, as in a notebook left running.
    """
    paths, source = sorted(Path(jaxts.__file__).parent.rglob("*.py")), hashlib.sha256()
    for path in paths:
        source.update(path.read_bytes())
    if any(path.stat().st_ctime > IMPORTED_AT for path in paths):
        return None
    versions = [library.__version__ for library in (jaxts, jax, jaxlib, np, optax)]
    return repr((source.hexdigest(), versions, os.environ.get("XLA_FLAGS"), _processor()))


def _processor() -> str:
    """Name the instruction sets, or else the machine, since machines may share a home folder."""
    with suppress(OSError):
        if found := re.search(r"^(flags|Features).*", Path("/proc/cpuinfo").read_text(), re.M):
            return found[0]
    return repr(platform.uname())
