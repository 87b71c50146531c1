"""What the benchmarks run on."""

import os
import platform
from pathlib import Path

import jax

from jaxts.core.cores import core_count


def describe() -> str:
    """Name the processor, the versions, and the device that JAX found."""
    device = jax.devices()[0]
    found = "the CPU" if device.platform == "cpu" else f"{device.device_kind} ({device.platform})"
    return (
        f"{_processor()}, {core_count()} of {os.cpu_count()} cores. "
        f"Python {platform.python_version()}, JAX {jax.__version__} on {found}."
    )


def _processor() -> str:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    names = (line.partition(":")[2].strip() for line in lines if line.startswith("model name"))
    return next(names, platform.processor() or platform.machine())
