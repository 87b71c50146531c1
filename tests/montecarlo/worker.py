"""The child process of test_processes.py: ``python -m tests.montecarlo.worker OPTIONS_AS_JSON``."""

import json
import sys
import time
from functools import partial
from pathlib import Path

import jax
import numpy as np

from jaxts import montecarlo
from jaxts.core.devices import Sharded
from jaxts.montecarlo import checkpoint_file, collectors
from tests.montecarlo.experiments import robust_location
from tests.support.processes import use_devices

REPLICATIONS = 3001
SEGMENT = 700
ROWS = np.arange(21.0).reshape(7, 3)


def stall_while_saving(folder):
    """Stop in the third save, with its draft half written, and wait to be killed."""
    saves, write = [], checkpoint_file.atomic_write

    def stalling(path):
        saves.append(path)
        if len(saves) == 3:
            with write(path) as file:
                file.write(b"jaxts-checkpoint 1\n{")
                file.flush()
                (folder / "stalled").touch()
                time.sleep(120)
        return write(path)

    checkpoint_file.atomic_write = stalling
    montecarlo.checkpoints.monotonic = lambda: 0


def error_of(action):
    try:
        action()
    except (ValueError, RuntimeError) as error:
        return str(error)
    return ""


def main(folder, devices=1, port=None, process=0, stall=False, chunk=None):
    folder = Path(folder)
    jax.config.update("jax_enable_x64", True)
    use_devices(devices, port, process)
    collectors._SEGMENT_REPLICATIONS = SEGMENT
    if stall:
        stall_while_saving(folder)

    study = partial(montecarlo.run, robust_location, replications=REPLICATIONS, chunk=chunk)
    key = jax.random.key(0)
    stacked = study(key, checkpoint=folder / "stacked.ckpt")
    reduced = study(key, checkpoint=folder / "reduced.ckpt", reduce=montecarlo.moments())
    totals, owners = Sharded(
        lambda rows: (rows.sum(1), jax.lax.axis_index("batch").repeat(len(rows)))
    )(ROWS)
    np.savez(
        folder / "output.npz",
        *jax.tree.leaves((stacked, reduced)),
        totals=totals,
        owners=owners,
        own_key_error=error_of(lambda: study(jax.random.key(process))),
        wrong_file_error=error_of(lambda: study(key, checkpoint=folder)),
    )


if __name__ == "__main__":
    main(**json.loads(sys.argv[1]))
