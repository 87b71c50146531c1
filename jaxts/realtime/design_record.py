"""What a real-time estimate needs besides the data."""

from dataclasses import replace

import jax.numpy as jnp
from jaxtyping import Array, Float, Int

from jaxts.core import Status
from jaxts.core.failures import first_failure, has_estimates, unless_failed
from jaxts.core.records import record, static
from jaxts.filters import Finite


@record
class Design:
    """A causal filter, and the model of its input that stands in for values it lacks.

    Attributes
    ----------
    filter
        Weights of shape ``(..., L)``. From a series' L-th date on, and away from gaps, `apply`
        gives ``filters.apply(filter, y) + offset``.
    offset
        Shape ``(...)``. It is zero unless the model has a mean.
    autocovariances
        Of the differenced series at lags 0 to ``L - 1``, up to a factor: ``(..., L)``.
    mean
        The mean of the differenced series, ``(...)``.
    status
        A `jaxts.Status` code, ``(...)``. A design that could not be made is NaN.
    differencing
        The lags of the differences that `autocovariances` and `mean` describe.
    """

    filter: Finite
    offset: Float[Array, "*batch"]
    autocovariances: Float[Array, "*batch taps"]
    mean: Float[Array, "*batch"]
    status: Int[Array, "*batch"]
    differencing: tuple[int, ...] = static()


def ranks(design: Design) -> Design:
    """Return, for each array of a design, how many axes it has without the batch."""
    axes: dict = {"offset": 0, "autocovariances": 1, "mean": 0, "status": 0}
    return replace(design, filter=replace(design.filter, weights=1), **axes)  # type: ignore[arg-type]


def blank_if_failed(design: Design, *earlier: Array) -> Design:
    """Give a design the first failure among `earlier` statuses and its own, and NaN with it."""
    is_finite = jnp.isfinite(design.filter.weights).all()
    statuses = (*earlier, design.status)
    status = first_failure(
        *((code, ~has_estimates(code)) for code in statuses),
        (Status.NUMERICAL_FAILURE, ~is_finite),
        *((code, code != Status.OK) for code in statuses),
    )
    parts = design.filter.weights, design.offset, design.autocovariances, design.mean
    weights, offset, covariances, mean = unless_failed(parts, status)
    causal = Finite(weights, 0, design.filter.differencing)
    return Design(causal, offset, covariances, mean, status, design.differencing)
