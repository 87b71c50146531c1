"""One series' design problem, and the running of a function over a batch of them."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, TypeVar

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Complex, Float, Int

from jaxts.core import Status
from jaxts.core.batch import any_in_batch, map_series
from jaxts.core.failures import first_failure, unless_failed
from jaxts.core.records import record, static
from jaxts.core.spectrum import power
from jaxts.dfa.goal import Goal, lay_out
from jaxts.dfa.sample import SAMPLE_RANKS, Sample, complete_grid, is_shorter, transform
from jaxts.dfa.settings import Aim, Demands, Plan, Source
from jaxts.dfa.spectra import CHUNK, Spectrum, screened_status, transform_all
from jaxts.filters.transfer import in_precision

T = TypeVar("T")


@record
class Evidence:
    """What the data say, in units in which each input has a mean square of one."""

    weights: Float[Array, " bins"]
    """W, or with several inputs only the count of frequencies that each bin stands for."""
    transforms: Complex[Array, "inputs bins"] | None
    """Present with several inputs."""
    scales: Float[Array, " inputs"]
    observations: Int[Array, ""]
    status: Int[Array, ""]


@record
class Problem:
    """All that is known about one series' design."""

    evidence: Evidence
    goal: Goal
    demands: Demands
    aim: Aim | None
    """Present where the frequencies move, so that the goal can be laid out again."""
    plan: Plan = static()

    @property
    def inputs(self) -> int:
        """The number of series that enter the filter."""
        return len(self.evidence.scales)

    def in_data_units(self, variance: Array, status: Array) -> Array:
        """Undo the standardisation of a variance, which is NaN if the series has failed."""
        return unless_failed(variance * self.evidence.scales[0] ** 2, status)


def map_problems(
    function: Callable[..., T],
    source: Source,
    aim: Aim,
    demands: Demands,
    plan: Plan,
    *,
    quick: bool,
    columns: int,
    extra: tuple[tuple, tuple] = ((), ()),
) -> T:
    """Pose each series' problem and call `function` on it, and on the `extra` arguments.

    A `quick` function is worth compiling twice when it is unknown whether the series are complete,
    since complete series share their frequencies. `columns` tells the memory that it needs for each
    frequency, and `extra` holds arguments and their ranks.
    """
    dtype = source.weights.dtype if isinstance(source, Spectrum) else source.dtype
    aim, demands, arguments = in_precision((aim, demands, extra[0]), dtype)
    aim_ranks = aim.ranks()
    moving = plan.design is not None and plan.family.moves_frequencies

    def pose(evidence: Evidence, goal: Goal, demands: Demands, aim: Aim | None, *rest: Array) -> T:
        evidence = _standardized(evidence)
        valid = _valid(goal) & _valid(demands) & (goal.has_pole == 0)
        for strength in (
            demands.timeliness,
            goal.emphasis,
            *jax.tree.leaves(demands.regularization),
        ):
            valid &= strength is None or jnp.all(strength >= 0)
        status = first_failure(
            (evidence.status, evidence.status != 0), (Status.BAD_SETTING, ~valid)
        )
        return function(Problem(replace(evidence, status=status), goal, demands, aim, plan), *rest)

    def run(ragged: bool) -> T:
        data, data_ranks, as_evidence, frequencies = _gather(source, plan, ragged)
        memory = 8 * dtype.itemsize * frequencies.shape[-1] * (columns + 64)
        goal = map_series(
            lambda aim, at: lay_out(aim, at, plan), (aim, frequencies), (aim_ranks, 1), memory
        )
        goal_ranks = jax.tree.map(lambda leaf: leaf.ndim - goal.level.ndim, goal)
        return map_series(
            lambda data, *rest: pose(as_evidence(data), *rest),
            (data, goal, demands, aim if moving else None, *arguments),
            (data_ranks, goal_ranks, demands.ranks(), aim_ranks if moving else None, *extra[1]),
            memory,
            CHUNK if quick else 8,
        )

    if isinstance(source, Spectrum) or plan.ragged is not None or not quick:
        return run(plan.ragged is not False)
    ragged = any_in_batch(is_shorter(source[..., 0, :]).any())
    return lax.cond(ragged, lambda: run(True), lambda: run(False))


def _gather(
    source: Source, plan: Plan, ragged: bool
) -> tuple[Any, Any, Callable[[Any], Evidence], Array]:
    """Return the data, their ranks, what makes one series' evidence, and the frequencies."""
    if isinstance(source, Spectrum):
        status = screened_status(source).astype(jnp.int32)
        weights = jnp.where((status == Status.OK)[..., None], source.weights, 1)

        def of_spectrum(data: tuple) -> Evidence:
            return Evidence(data[0], None, jnp.ones(1, weights.dtype), data[1], data[2])

        frequencies = source.frequencies.astype(weights.dtype)
        return (weights, source.observations, status), (1, 0, 0), of_spectrum, frequencies
    if ragged:
        sample, frequencies, counts = transform_all(source, plan.differencing, ragged)
        return (sample, counts), (SAMPLE_RANKS, 1), lambda data: _of_sample(*data), frequencies

    # The frequencies are known already, so each chunk is transformed while it is in the cache.
    frequencies, counts = complete_grid(source, plan.differencing)
    return (
        source,
        2,
        lambda x: _of_sample(transform(x, plan.differencing, False), counts),
        frequencies,
    )


def _of_sample(sample: Sample, counts: Array) -> Evidence:
    rest = sample.scales, sample.observations, sample.status
    if len(sample.scales) == 1:
        return Evidence(counts * power(sample.transforms[0]), None, *rest)
    return Evidence(counts, sample.transforms, *rest)


def _standardized(evidence: Evidence) -> Evidence:
    if evidence.transforms is None:
        total = evidence.weights.sum()
        return replace(
            evidence, weights=evidence.weights * (1 / total), scales=evidence.scales * total**0.5
        )
    total = jnp.sum(evidence.weights * power(evidence.transforms), -1)
    sizes = jnp.where(total > 0, total, 1) ** 0.5
    transforms = evidence.transforms * (1 / sizes[:, None])
    return replace(evidence, transforms=transforms, scales=evidence.scales * sizes)


def _valid(tree: object) -> Array:
    return jnp.all(jnp.array([True, *(jnp.isfinite(leaf).all() for leaf in jax.tree.leaves(tree))]))
