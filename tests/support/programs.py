"""Counting compiled programs, and freeing them, since one process can hold only so many."""

import gc
from contextlib import contextmanager
from pathlib import Path

import jax

from jaxts.core.backend.programs import COMPILING

# Linux allows 65,530 memory maps by default. Each kernel takes some, and beyond that XLA crashes.
_MOST_MAPS = 40_000


def free_if_many():
    maps = Path("/proc/self/maps")
    if maps.exists() and maps.read_bytes().count(b"\n") > _MOST_MAPS:
        jax.clear_caches()
        gc.collect()


@contextmanager
def compiling():
    """Collect the names of the stages that are compiled meanwhile."""
    names = []

    def listen(event, **details):
        if event == COMPILING:
            names.append(details["name"])

    jax.monitoring.register_event_listener(listen)
    try:
        yield names
    finally:
        jax.monitoring.unregister_event_listener(listen)
