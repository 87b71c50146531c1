"""Resuming a study from its checkpoint, and saving it as it goes."""

import warnings
from pathlib import Path
from time import monotonic
from typing import Any

from jaxts.core.devices import from_first_process
from jaxts.montecarlo import checkpoint_file, fingerprint, identity
from jaxts.montecarlo.checkpoint_file import CheckpointError, Contents
from jaxts.montecarlo.collectors import Fold, Stack
from jaxts.montecarlo.engine import Engine
from jaxts.montecarlo.keys import RootKey
from jaxts.montecarlo.paths import NamedArrays
from jaxts.montecarlo.reductions import Reduction

# Each save rewrites the file. Working this many times as long as the last save took holds saving
# to a fixed share of the run, so its total cost is linear however large the file grows.
_WORK_PER_SAVE = 50
# A long study need not save a small file every second.
_SHARE_AT_RISK = 0.01
_SECONDS_AT_RISK = 300


class Checkpointer:
    """One study's file. Only the first process touches it, so hosts need share no disk.

    Making one reads the file and refuses what can be refused before compiling.
    """

    def __init__(self, path: Path, settings: dict[str, Any], replications: int) -> None:
        self._path = path
        self._study = settings
        self._replications = replications
        self._probe: dict[str, NamedArrays] = {}
        self._began = self._due = monotonic()
        data = from_first_process(self._read)
        self._saved = checkpoint_file.decode(data, path) if data else None
        if self._saved is None:
            return
        self._refuse(identity.settings_difference(self._saved.study, settings))
        if settings["reduced"] and self._saved.replications > replications:
            raise CheckpointError(
                f"{path} already sums up {self._saved.replications:,} replications, which cannot "
                f"be cut back to {replications:,}; ask for at least as many, or choose another path"
            )

    @property
    def width(self) -> int | None:
        """The width that the saved study ran at."""
        return self._saved.study["width"] if self._saved else None

    def resume(
        self, engine: Engine, key: RootKey, reduction: Reduction | None, collector: Stack | Fold
    ) -> None:
        """Hand the saved results to `collector`, once they prove to be this study's."""
        self._study = {**self._study, **identity.describe_program(engine, key)}
        saved, self._saved = self._saved, None
        if saved is None:
            self._probe = identity.take_probe(engine, reduction, identity.probe_length(engine))
            return
        length = len(next(iter(saved.arrays["probe"].values())))
        self._probe = identity.take_probe(engine, reduction, length)
        self._refuse(
            identity.probe_difference(saved.arrays, self._probe)
            or identity.program_difference(saved.study, self._study)
        )
        if not fingerprint.sees_constants():
            warnings.warn(
                "this JAX hides an experiment's constants, so only the first replications show "
                f"that {self._path} belongs to this study; upgrade jaxts",
                stacklevel=4,
            )
        if not identity.same_bits(saved.arrays["probe"], self._probe["probe"]):
            warnings.warn(
                f"{self._path} was computed with other software, hardware or width, and agrees "
                "with this run only up to rounding; its results are kept as they are",
                stacklevel=4,
            )
        collector.restore(saved)

    def save_if_due(self, collector: Stack | Fold) -> None:
        """Save after the first chunk, after the last, and in between as often as is cheap."""
        from_first_process(lambda: self._write_if_due(collector))

    def _read(self) -> bytes:
        if self._path.exists():
            return checkpoint_file.read(self._path)
        try:
            self._path.parent.mkdir(parents=True, exist_ok=True)
        except (FileExistsError, NotADirectoryError):
            raise CheckpointError(
                f"{self._path.parent} is not a folder; choose another path for the checkpoint"
            ) from None
        return b""

    def _write_if_due(self, collector: Stack | Fold) -> bytes:
        before = monotonic()
        if before >= self._due or collector.done == self._replications:
            arrays = {**self._probe, **collector.snapshot()}
            checkpoint_file.write(self._path, Contents(self._study, collector.done, arrays))
            now = monotonic()
            at_risk = min(_SHARE_AT_RISK * (now - self._began), _SECONDS_AT_RISK)
            self._due = now + max(_WORK_PER_SAVE * (now - before), at_risk)
        return b""

    def _refuse(self, reason: str | None) -> None:
        if reason:
            raise CheckpointError(
                f"{self._path} belongs to another study: {reason}; choose another path, or "
                "delete the file to start again (montecarlo.load still reads it)"
            )
