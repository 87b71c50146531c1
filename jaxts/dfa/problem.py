"""One series' design problem, and the running of a function over a batch of them."""

from collections.abc import Callable
from dataclasses import replace
from typing import TypeVar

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
from jaxts.dfa.sample import is_shorter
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
    moving = getattr(plan.design, "variable_sampling", False)

    def pose(evidence: Evidence, goal: Goal, demands: Demands, aim: Aim | None, *rest: Array) -> T:
        evidence = _standardized(evidence)
        valid = _valid(goal) & _valid(demands)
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
        evidence, frequencies = _gather(source, plan, ragged)
        memory = 8 * dtype.itemsize * frequencies.shape[-1] * (columns + 64)
        goal = map_series(
            lambda aim, at: lay_out(aim, at, plan), (aim, frequencies), (aim_ranks, 1), memory
        )
        goal_ranks = jax.tree.map(lambda leaf: leaf.ndim - goal.level.ndim, goal)
        evidence_ranks = Evidence(1, None if evidence.transforms is None else 2, 1, 0, 0)  # type: ignore[arg-type]
        return map_series(
            pose,
            (evidence, goal, demands, aim if moving else None, *arguments),
            (evidence_ranks, goal_ranks, demands.ranks(), aim_ranks if moving else None, *extra[1]),
            memory,
            CHUNK if quick else 8,
        )

    if isinstance(source, Spectrum) or plan.ragged is not None or not quick:
        return run(plan.ragged is not False)
    ragged = any_in_batch(is_shorter(source[..., 0, :]).any())
    return lax.cond(ragged, lambda: run(True), lambda: run(False))


def _gather(source: Source, plan: Plan, ragged: bool) -> tuple[Evidence, Array]:
    if isinstance(source, Spectrum):
        status = screened_status(source).astype(jnp.int32)
        weights = jnp.where((status == Status.OK)[..., None], source.weights, 1)
        evidence = Evidence(weights, None, jnp.ones(1, weights.dtype), source.observations, status)
        return evidence, source.frequencies.astype(weights.dtype)
    sample, frequencies, counts = transform_all(source, plan.differencing, ragged)
    if source.shape[-2] == 1:
        weights, transforms = counts * power(sample.transforms[..., 0, :]), None
    else:
        weights, transforms = counts, sample.transforms
    return Evidence(
        weights, transforms, sample.scales, sample.observations, sample.status
    ), frequencies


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
