"""The criterion of any filter, whether or not a fit made it."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import jax
import jax.numpy as jnp
from jaxtyping import Array, ArrayLike, Float, Int

from jaxts.core import Status
from jaxts.core.backend.compiler import compiled
from jaxts.core.failures import first_failure, unless_failed
from jaxts.core.records import record
from jaxts.dfa import errors
from jaxts.dfa.problem import Problem, map_problems
from jaxts.dfa.settings import (
    Aim,
    Demands,
    Plan,
    Source,
    as_aim,
    as_source,
    input_count,
    unless_zero,
)
from jaxts.dfa.spectra import Spectrum
from jaxts.filters.building import check_filter
from jaxts.filters.differencing import quotient, remainder
from jaxts.filters.linear import Filter, Finite, Multivariate, ranks, screen
from jaxts.filters.transfer import Target, complex_response

# A constraint counts as met within this, so that a filter made in float32 meets it in float64.
_SLACK = 1e-3


@record
class Criterion:
    """How much a filter's output is revised.

    Attributes
    ----------
    value
        ``Σ W |Γ - Γ̂|² / |δ|²``: the revision variance that the spectrum implies. It is infinite if
        the filter differs from the target at a unit root.
    amplitude_part, delay_part
        The parts of `value` that errors of amplitude and of phase cause (5.40).
    loss
        `value` with the weights of timeliness, smoothness and emphasis.
    squared_delay
        τ of (5.44): the mean squared time shift in the pass band, in dates squared.
    """

    value: Float[Array, "*batch"]
    amplitude_part: Float[Array, "*batch"]
    delay_part: Float[Array, "*batch"]
    loss: Float[Array, "*batch"]
    squared_delay: Float[Array, "*batch"]
    status: Int[Array, "*batch"]


def criterion(
    filter: Filter | Multivariate,
    y: ArrayLike | Spectrum,
    target: Target,
    differencing: Any = None,
    timeliness: ArrayLike = 0.0,
    smoothness: ArrayLike = 0.0,
    lag: ArrayLike = 0,
    *,
    explanatory: ArrayLike | None = None,
    emphasis: Callable[[Array], Array] | None = None,
    exact_delay: bool = False,
) -> Criterion:
    """Evaluate the criterion of `fit` for a given filter, differentiably in all of them.

    With series it is the in-sample estimate (7.2), and `differencing` defaults to the filter's.
    With a `model_spectrum` it is the true revision variance under that model.

    Examples
    --------
    >>> import jax.numpy as jnp
    >>> from jaxts import dfa, filters
    >>> white_noise = dfa.spectrum(jnp.ones_like)
    >>> three_terms = filters.finite([0.25, 0.5, 0.25], lead=1)
    >>> print(f"{dfa.criterion(filters.finite([0.5, 0.25]), white_noise, three_terms).value:.4f}")
    0.0625
    """
    check_filter(filter)
    if differencing is None:
        differencing = () if isinstance(y, Spectrum) else filter.differencing
    source, plan = as_source(y, differencing, explanatory)
    inputs = filter.weights.shape[-2] if isinstance(filter, Multivariate) else 1
    if inputs != input_count(source):
        raise ValueError(
            f"the filter has {inputs - 1} explanatory series and got {input_count(source) - 1}; "
            "pass them as explanatory=, with shape (..., N, T)"
        )
    demands = Demands(unless_zero(timeliness, "timeliness"))
    plan = replace(plan, exact_delay=bool(exact_delay))
    return _criterion(filter, source, as_aim(target, lag, smoothness, emphasis), demands, plan)


@compiled("plan")
def _criterion(filter: Any, source: Source, aim: Aim, demands: Demands, plan: Plan) -> Criterion:
    extra = (filter,), (ranks(filter),)
    return map_problems(_evaluate, source, aim, demands, plan, quick=False, columns=0, extra=extra)


def _evaluate(problem: Problem, filter: Filter | Multivariate) -> Criterion:
    filter, known = screen(filter)
    lags, goal, scales = problem.plan.differencing, problem.goal, problem.evidence.scales

    def divide(filter: Filter) -> tuple[Array, Array]:
        def response(at: Array) -> Array:
            return complex_response(filter, at)

        rest = remainder(response, lags, scales.dtype)
        return rest, quotient(response, rest, lags, goal.frequencies)

    if isinstance(filter, Multivariate):
        rests, quotients = jax.vmap(divide)(Finite(filter.weights * (scales / scales[0])[:, None]))
    else:
        rests, quotients = (part[None] for part in divide(filter))
    met = jnp.all(jnp.abs(rests.at[0].add(-goal.remainder)) < _SLACK)

    error = errors.revision(problem, quotients)
    variance, delay = errors.split(problem, error)
    loss = errors.total(errors.weighted_squares(problem, error))
    status = problem.evidence.status
    status = first_failure((status, status != Status.OK), (Status.BAD_SETTING, ~known))
    parts = (
        problem.in_data_units(part, status) + jnp.where(met, 0, unmet)
        for part, unmet in (
            (variance, jnp.inf),
            (variance - delay, jnp.nan),
            (delay, jnp.nan),
            (loss, jnp.inf),
        )
    )
    squared_delay = jnp.where(met, errors.squared_delay(problem, error), jnp.nan)
    return Criterion(*parts, unless_failed(squared_delay, status), status)  # type: ignore[call-arg]
