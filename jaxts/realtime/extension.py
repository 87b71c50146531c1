"""The model-based estimate: a two-sided filter on a series that is extended by its forecasts."""

from typing import Any

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from jaxts.arima import Model, Params
from jaxts.arima.model import check_model
from jaxts.arima.params import RANKS, as_params, screen
from jaxts.arima.process import autocovariances
from jaxts.arima.terms import Differences
from jaxts.core import Status
from jaxts.core.backend.compiler import compiled
from jaxts.core.batch import map_series
from jaxts.core.failures import first_failure
from jaxts.core.linalg import dot
from jaxts.core.polynomial import delay
from jaxts.filters import Finite
from jaxts.filters.linear import ranks
from jaxts.filters.transfer import in_precision
from jaxts.realtime.design_record import Design, blank_if_failed
from jaxts.realtime.prediction import innovations, shorten

_FEWEST_TAPS = 120
_CYCLES = 10
# The work grows with the square of the length, so long seasons get fewer cycles.
_MOST_TAPS_FOR_CYCLES = 520
_FEWEST_CYCLES = 3


def from_model(model: Model, params: Params, target: Finite) -> Design:
    """Make the real-time estimate of `target` that is best if the model is true.

    It applies the target to the series extended by its exact forecasts (Wildi, section 2.3), and
    its revision variance tends to the least possible, (2.26). The forecasts use the last L values:
    ten seasonal cycles, and at least 120.

    Parameters
    ----------
    model, params
        The model and its values. Batch axes of `params` and `target` broadcast.
    target
        A two-sided filter, such as ``filters.ideal_trend(pi / 9, pi / 7, 30)``.
        `filters.truncate` makes one of any target.

    Examples
    --------
    >>> from jaxts import arima, filters, realtime
    >>> mean_of_three = filters.finite([1 / 3, 1 / 3, 1 / 3], lead=1)
    >>> walk = realtime.from_model(arima.Model((0, 1, 0)), arima.Params(), mean_of_three)
    >>> print(walk.filter.weights[:3].round(3))
    [0.667 0.333 0.   ]
    """
    check_model(model)
    check_target(target)
    params = as_params(params, model)
    return _from_model(params, in_precision(target, params.variance.dtype), model)


@compiled("model")
def _from_model(params: Params, target: Finite, model: Model) -> Design:
    def one(params: Params, target: Finite) -> Design:
        return blank_if_failed(model_design(model, params, target))

    memory = design_bytes(target, model.period)
    return map_series(one, (params, target), (RANKS, ranks(target)), memory)


def model_design(model: Model, params: Params, target: Finite) -> Design:
    """Do the work of `from_model` for one set of parameters."""
    params, valid = screen(params, model)
    taps = max(filter_length(target, model.period), 2 * sum(model.differencing))
    covariances = autocovariances(params, model, taps + target.lead)
    weights = extended(target, covariances, model.differencing, taps)
    return Design(
        filter=weights,
        offset=params.mean * bias(weights, target, model),
        autocovariances=covariances[:taps],
        mean=params.mean,
        status=first_failure((Status.BAD_PARAMS, ~valid)),
        differencing=model.differencing,
    )


def extended(
    target: Finite, covariances: Float[Array, " lags"], differencing: tuple[int, ...], taps: int
) -> Finite:
    """Return the causal filter in which forecasts replace the future values of `target`."""
    length = taps + target.lead
    weights = delay(target.weights, 0, length)[::-1]
    if target.lead:
        future = innovations(covariances, differencing, length).weights[taps:]
        weights = shorten(weights, future)[0][0]
    return Finite(weights[taps - 1 :: -1], 0, differencing)


def bias(causal: Finite, target: Finite, model: Model) -> Float[Array, ""]:
    """Return what a filter falls short of its target by, if the differences have mean one."""
    if not model.mean:
        return jnp.zeros((), causal.weights.dtype)
    length = len(causal.weights) + target.lead
    path = np.cumsum(Differences.of(model).summing_weights(length))[::-1].astype(
        causal.weights.dtype
    )
    return dot(delay(target.weights, 0, length) - delay(causal.weights, target.lead, length), path)


def filter_length(target: Finite, period: int) -> int:
    """Return how many dates a design looks back over."""
    cycles = max(min(_CYCLES * period, _MOST_TAPS_FOR_CYCLES), _FEWEST_CYCLES * period)
    return max(_FEWEST_TAPS, cycles, 2 * target.lead, target.weights.shape[-1])


def design_bytes(target: Finite, period: int) -> int:
    """Estimate the working memory of one design."""
    return 64 * (filter_length(target, period) + target.lead) ** 2


def check_target(target: Any) -> None:
    """Refuse a target that has no weights to apply."""
    if not isinstance(target, Finite):
        raise TypeError(
            f"target is a {type(target).__name__}; pass finite weights, such as "
            "filters.ideal_trend(pi / 9, pi / 7, 30) or filters.truncate(target, 30)"
        )
