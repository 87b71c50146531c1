"""Freeing compiled programs, of which one process can hold only so many."""

import gc
from pathlib import Path

import jax

# Linux allows 65,530 memory maps by default. Each kernel takes some, and beyond that XLA crashes.
_MOST_MAPS = 40_000


def free_if_many():
    maps = Path("/proc/self/maps")
    if maps.exists() and maps.read_bytes().count(b"\n") > _MOST_MAPS:
        jax.clear_caches()
        gc.collect()
