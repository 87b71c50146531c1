"""Child processes that compute together, on this machine's loopback address alone."""

import os
import socket
import subprocess
import sys
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import jax
from jaxlib import _jax


def unused_port():
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        return unused.getsockname()[1]


@contextmanager
def child_process(module, *arguments):
    """Run a module of the tests, and leave no process behind."""
    # A proxy must not carry loopback traffic.
    environment = {k: v for k, v in os.environ.items() if "_proxy" not in k.lower()}
    command = [sys.executable, "-m", module, *map(str, arguments)]
    with subprocess.Popen(command, cwd=Path(__file__).parents[2], env=environment) as child:
        try:
            yield child
        finally:
            child.kill()


def use_devices(count, port=None, process=0):
    """Give a child so many CPU devices, and with a `port` join it to one other child."""
    jax.config.update("jax_platforms", "cpu")
    jax.config.update("jax_num_cpu_devices", count)
    if port:
        _join_on_loopback(port, process)


def _join_on_loopback(port, process):
    # Left alone, Gloo listens on the host's own address and the coordinator on every address.
    _jax.make_gloo_tcp_collectives = partial(_jax.make_gloo_tcp_collectives, hostname="127.0.0.1")
    jax.distributed.initialize(
        f"127.0.0.1:{port}",
        num_processes=2,
        process_id=process,
        cluster_detection_method="deactivate",
        coordinator_bind_address=f"127.0.0.1:{port}",
        initialization_timeout=60,
    )
