"""What `montecarlo.run` costs beside a hand-written loop, and how a streaming study scales.

Each case has a process of its own, so that its peak memory is its own. Times are CPU seconds: the
least of a few runs, with compilation apart.
"""

import tempfile
from collections.abc import Callable
from contextlib import ExitStack
from functools import cache, partial
from pathlib import Path
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from benchmarks import measure
from benchmarks.contest import Contest
from benchmarks.table import Table
from jaxts import montecarlo

_HAND_WRITTEN_BATCHES = (64, 1024)
# Seconds to compile, seconds to run, and the peak in GB.
Costs = tuple[float, float, float]


def t_statistic(key: jax.Array) -> jax.Array:
    """About the cheapest experiment worth running, so overhead has nowhere to hide."""
    sample = jax.random.normal(key, (100,))
    return 10 * sample.mean() / sample.std(ddof=1)


def unit_root(key: jax.Array) -> dict[str, jax.Array]:
    """The Dickey-Fuller regression on a random walk of 240 steps."""
    shocks = jax.random.normal(key, (240,))
    lagged, change = jnp.cumsum(shocks)[:-1], shocks[1:]
    slope = lagged @ change / (lagged @ lagged)
    variance = jnp.mean((change - slope * lagged) ** 2)
    return {"slope": slope, "tstat": slope * jnp.sqrt(lagged @ lagged / variance)}


def hand_written(experiment: Callable, replications: int, batch: int) -> Any:
    """Loop over ``jit(vmap(experiment))`` and stack the results."""
    key, compute = jax.random.key(0), _vectorised(experiment, batch)
    parts = [compute(key, first) for first in range(0, replications, batch)]
    return jax.tree.map(lambda *leaves: np.concatenate(leaves), *parts)


def stacked(experiment: Callable, replications: int) -> Any:
    """Run with the defaults."""
    return montecarlo.run(experiment, jax.random.key(0), replications, progress=False)


def checkpointed(experiment: Callable, replications: int) -> Any:
    """Run with a new checkpoint."""
    with tempfile.TemporaryDirectory() as folder:
        key, path = jax.random.key(0), Path(folder, "study.ckpt")
        return montecarlo.run(experiment, key, replications, checkpoint=path, progress=False)


def streamed(experiment: Callable, replications: int) -> Any:
    """Run with the built-in reduction."""
    key, moments = jax.random.key(0), montecarlo.moments()
    return montecarlo.run(experiment, key, replications, reduce=moments, progress=False)


def contest(series: int) -> Contest:
    """Replicate the Dickey-Fuller regression, beside the faster hand-written loop."""
    count = _replications(2**17, series)
    return Contest(
        lambda: stacked(unit_root, count),
        count,
        lambda: measure.warm(hand_written, unit_root, count, _HAND_WRITTEN_BATCHES[-1]).per(count),
    )


def compare(series: int) -> None:
    """Print each way to replicate beside the faster loop, and then two sizes of a stream."""
    table = Table(
        "Monte Carlo studies, CPU time, float64",
        ["experiment", "method", "replications", "compile, s", "run, s", "peak, MB", "ratio"],
        labels=2,
    )

    def show(experiment: Callable, name: str, count: int, cost: Costs, baseline: float) -> None:
        compiling, running, peak = cost
        cells = f"{count:,}", f"{compiling:.1f}", f"{running:.2f}", f"{1e3 * peak:.0f}"
        table.row(f"`{experiment.__name__}`", name, *cells, f"{running / baseline:.2f}")

    for experiment, usual in ((t_statistic, 2**21), (unit_root, 2**20)):
        count = _replications(usual, series)
        cases = {
            f"`jit(vmap)`, batches of {batch:,}": partial(hand_written, batch=batch)
            for batch in _HAND_WRITTEN_BATCHES
        }
        loops = list(cases)
        cases |= {"`run`": stacked, "`run`, checkpoint": checkpointed}
        costs = _in_turns({name: (case, experiment, count) for name, case in cases.items()})
        for name, cost in costs.items():
            show(experiment, name, count, cost, min(costs[loop][1] for loop in loops))
    sizes = 500 * series, 5000 * series
    costs = _in_turns({size: (streamed, t_statistic, size) for size in sizes})
    for size, cost in costs.items():
        show(t_statistic, "`run`, `moments()`", size, cost, costs[sizes[0]][1])


def _replications(usual: int, series: int) -> int:
    """Scale the count for 2,000 series, in whole batches so that no loop computes in vain."""
    batch = max(_HAND_WRITTEN_BATCHES)
    return batch * max(1, usual * series // (2000 * batch))


@cache
def _vectorised(experiment: Callable, batch: int) -> Callable:
    def compute(key: jax.Array, first: int) -> Any:
        keys = jax.vmap(partial(jax.random.fold_in, key))(first + jnp.arange(batch))
        return jax.vmap(experiment)(keys)

    return jax.jit(compute)


def _in_turns(cases: dict[Any, tuple]) -> dict[Any, Costs]:
    """Time the cases in turns, so that a busy spell on the machine slows all alike."""
    with ExitStack() as stack:
        processes = {name: stack.enter_context(measure.own_process()) for name in cases}

        def call(name: Any, job: Callable[..., float], *arguments: Any) -> float:
            return processes[name].submit(job, *arguments).result()

        compiling = {name: call(name, _compile, *cases[name][:2]) for name in cases}
        rounds = [
            {name: call(name, measure.seconds, *cases[name]) for name in cases}
            for _ in range(measure.REPEATS)
        ]
        return {
            name: (compiling[name], min(times[name] for times in rounds), call(name, measure.peak))
            for name in cases
        }


def _compile(case: Callable, experiment: Callable) -> float:
    return measure.seconds(case, experiment, 1) - measure.seconds(case, experiment, 1)
