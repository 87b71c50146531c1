"""The folder of stored programs: its place, its size, and what an upgrade leaves there.

The command's cache has a folder ``<installation>-<build>`` for each installation of jaxts. The
build changes with our source and our libraries, which orphans the folder of the build before.
"""

import hashlib
import os
import platform
import re
import shutil
import sys
from contextlib import suppress
from functools import cache
from pathlib import Path

import jax
import jaxlib
import numpy as np
import optax

import jaxts
from jaxts.core import IMPORTED_AT

PROGRAM = "program-v2-"
LIMIT_VARIABLE, _DEFAULT_LIMIT_MB = "JAXTS_CACHE_MB", 500
# JAX keeps only programs that took a second or more, and the smaller ones add up.
_SHORTEST_KEPT_SECONDS = 0.1
_BUILD_FOLDER = re.compile(r"[0-9a-f]{12}-[0-9a-f]{12}")
# Earlier versions of jaxts kept their programs and JAX's at the top.
_OLD_ENTRIES = ("program-v1-*", "jit_*-cache", "jit_*-atime")
_UNREADABLE = re.compile(r"Error reading persistent compilation cache entry for '([\w.-]+)'")


def root() -> Path:
    """Return the folder of the command's cache, which need not exist."""
    home = Path(os.environ.get("XDG_CACHE_HOME", ""))
    # The XDG specification says to ignore a relative path.
    return (home if home.is_absolute() else Path.home() / ".cache") / "jaxts"


def folder() -> Path | None:
    """Return where programs are stored now: in JAX's cache folder, if it has a local one."""
    settings = jax.config.values
    chosen = settings["jax_enable_compilation_cache"] and settings["jax_compilation_cache_dir"]
    return Path(chosen) if chosen and "://" not in str(chosen) and build() else None


def use_own_folder() -> None:
    """Point JAX at the command's cache, unless it has a folder already or none can be written."""
    if jax.config.values["jax_compilation_cache_dir"] is not None or not build():
        return
    try:
        own = root() / f"{_installation()}-{build()}"
        # Private, because whoever can write to the cache can run code as its user.
        root().mkdir(mode=0o700, parents=True, exist_ok=True)
        own.mkdir(mode=0o700, exist_ok=True)
    except (OSError, RuntimeError):
        return
    jax.config.update("jax_compilation_cache_dir", str(own))
    if not os.access(own, os.W_OK):
        # A cache that was warmed for an image may be read but not added to.
        jax.config.update("jax_persistent_cache_min_compile_time_secs", float("inf"))
    elif "JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS" not in os.environ:
        jax.config.update("jax_persistent_cache_min_compile_time_secs", _SHORTEST_KEPT_SECONDS)


def limit() -> int:
    """Return the most bytes that the cache may hold."""
    text = os.environ.get(LIMIT_VARIABLE, str(_DEFAULT_LIMIT_MB)).strip()
    if not text.isdecimal():
        raise ValueError(f"{LIMIT_VARIABLE} is {text!r}; set it to whole megabytes, such as 500")
    return int(text) * 10**6


def entries() -> list[Path]:
    """Return our stored programs. In a folder that the user chose, JAX's own are not ours."""
    builds = [path for path in root().glob("*-*") if _BUILD_FOLDER.fullmatch(path.name)]
    found = {path for one in builds for path in one.glob("*")}
    found.update(path for pattern in _OLD_ENTRIES for path in root().glob(pattern))
    if (current := folder()) is not None:
        found.update(current.glob("program-v*"))
    return sorted(path for path in found if path.is_file())


def tidy() -> None:
    """Remove what an upgrade has orphaned, and then the entries longest unused, down to `limit`."""
    room, current = limit(), folder()
    # Another process may be tidying too, and a folder may be read-only.
    with suppress(OSError, RuntimeError):
        if current is not None and current.parent == root():
            for path in set(root().glob(f"{_installation()}-*")) - {current}:
                shutil.rmtree(path, ignore_errors=True)
            for path in [one for pattern in _OLD_ENTRIES for one in root().glob(pattern)]:
                path.unlink(missing_ok=True)
        stats = {path: path.stat() for path in entries()}
        for path in sorted(stats, key=lambda path: stats[path].st_mtime, reverse=True):
            room -= stats[path].st_size
            if room < 0:
                path.unlink(missing_ok=True)


def clear() -> None:
    """Remove every entry."""
    for path in entries():
        path.unlink(missing_ok=True)
        if _BUILD_FOLDER.fullmatch(path.parent.name) and not any(path.parent.iterdir()):
            path.parent.rmdir()


def drop_unreadable(warning: str) -> bool:
    """If this is JAX's warning of a damaged entry, remove that entry and return True.

    JAX then compiles the program again, but it never writes over a file that exists.
    """
    if (found := _UNREADABLE.match(warning)) is None or (current := folder()) is None:
        return False
    try:
        for path in current.glob(f"{found[1]}-*"):
            path.unlink(missing_ok=True)
    except OSError:
        return False
    return True


@cache
def build() -> str:
    """Identify our source and the libraries that a program depends on.

    Return "" if the source has changed since it was imported, as in a notebook left running.
    """
    paths = sorted(Path(jaxts.__file__).parent.rglob("*.py"))
    source = [path.read_bytes() for path in paths]
    if any(path.stat().st_ctime > IMPORTED_AT for path in paths):
        return ""
    return digest(*source, *(one.__version__ for one in (jaxts, jax, jaxlib, np, optax)))


@cache
def processor() -> str:
    """Name the instruction sets, or else the machine, since machines may share a home folder."""
    with suppress(OSError):
        if found := re.search(r"^(flags|Features).*", Path("/proc/cpuinfo").read_text(), re.M):
            return found[0]
    return repr(platform.uname())


def digest(*parts: str | bytes, length: int = 12) -> str:
    """Return a short name for these parts."""
    joined = b"\0".join(os.fsencode(part) for part in parts)
    return hashlib.sha256(joined).hexdigest()[:length]


def _installation() -> str:
    return digest(sys.prefix, jaxts.__file__, processor())
