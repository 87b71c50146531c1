"""Choosing between a series' levels and its logarithms."""

from typing import Any

from jaxtyping import Array, ArrayLike, Bool

from jaxts.core import Status
from jaxts.outliers.detection import Detection
from jaxts.outliers.kinds import Kind


def prefers_logs(on_levels: Detection, on_logs: Detection, log_y: ArrayLike) -> Bool[Array, "..."]:
    """Tell for each series whether the search on its logarithms explains it better.

    The likelihoods are compared with their outliers, since one spike would otherwise decide. Each
    outlier costs the gain that it needed to be accepted. An exact pattern beats any likelihood,
    and a tie goes to the levels.
    """
    # NumPy for results on the host, where each of these steps would otherwise be compiled.
    xp: Any = on_logs.cleaned.__array_namespace__()
    # An AO absorbs its observation whole, so that value's own size must not enter the Jacobian.
    spikes = xp.where(on_logs.kind == Kind.AO, on_logs.index, -1)
    is_spike = (spikes[..., None] == xp.arange(on_logs.cleaned.shape[-1])).any(axis=-2)
    log_y = xp.where(is_spike, on_logs.cleaned, log_y)
    counted = xp.isfinite(on_logs.fit.residuals)
    jacobian = -xp.sum(xp.where(counted, log_y, 0), axis=-1)
    return _score(on_logs, xp) + jacobian > _score(on_levels, xp)


def _score(found: Detection, xp: Any) -> Array:
    outliers = xp.sum(found.index >= 0, axis=-1)
    score = found.fit.loglik - outliers * found.critical**2 / 2
    failed = xp.where(found.status == Status.NOISELESS, xp.inf, -xp.inf)
    return xp.where(xp.isnan(score), failed, score)
