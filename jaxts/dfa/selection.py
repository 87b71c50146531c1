"""Choosing among designs without overfitting (Wildi, sections 6.2 and 6.3)."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from numbers import Real
from typing import Any

import jax
import jax.numpy as jnp
from jaxtyping import Array, ArrayLike, Float, Int

from jaxts.core import Status
from jaxts.core.arguments import as_choice, as_count, as_series
from jaxts.core.backend.compiler import compiled
from jaxts.core.failures import first_failure, unless_failed
from jaxts.core.records import record
from jaxts.dfa.designs import Design
from jaxts.dfa.fitting import Fit, fit
from jaxts.dfa.inference import infer
from jaxts.filters.application import apply
from jaxts.filters.linear import Finite, Multivariate, Recursive, widen
from jaxts.filters.transfer import Target


@record
class Validation:
    """Revisions measured in the time domain.

    Attributes
    ----------
    revision_variance
        The mean squared difference between the filter's output and the target's.
    dates
        How many dates it averages.
    fit
        The fit that was scored. A `criterion` far below `revision_variance` shows overfitting.
    """

    revision_variance: Float[Array, "*batch"]
    dates: Int[Array, "*batch"]
    fit: Fit
    status: Int[Array, "*batch"]


@record
class Selection:
    """The best candidate for each series.

    Attributes
    ----------
    index
        Its place among the candidates, or -1 if all failed.
    scores
        Shape ``(..., candidates)``: the estimated revision variances, NaN for a failed candidate.
    fit
        Its fit to the whole series. The filters are padded to one shape. They keep their
        `differencing` only if all candidates share it.
    """

    index: Int[Array, "*batch"]
    scores: Float[Array, "*batch candidates"]
    fit: Fit
    status: Int[Array, "*batch"]


def cross_validate(
    y: ArrayLike,
    target: Finite,
    design: Design,
    differencing: Any = (),
    *,
    holdout: float = 1 / 3,
    **options: Any,
) -> Validation:
    """Fit on the early part of each series, and measure the revisions on the rest.

    Only dates at which the two-sided `target` can be computed are scored, so it must be finite.
    `holdout` is the share of them that the fit does not see. With 0, the fit sees everything and
    all of them are scored, which is the book's second method. `options` go to `fit`.

    Examples
    --------
    >>> import numpy as np
    >>> from jaxts import dfa, filters
    >>> noise = np.random.default_rng(0).normal(size=(200, 300))
    >>> scored = dfa.cross_validate(noise, filters.forecast(1), dfa.MovingAverage(20))
    >>> print(f"{scored.fit.criterion.mean():.1f} {scored.revision_variance.mean():.1f}")
    0.9 1.1
    """
    if not isinstance(target, Finite):
        raise TypeError(
            "cross-validation applies the target, so it must be a finite filter; pass half_length "
            "when you make it, or cut it with filters.truncate"
        )
    if not isinstance(holdout, Real) or not 0 <= float(holdout) < 1:
        raise ValueError(f"holdout is {holdout!r}; pass a share from 0 to below 1, such as 0.3")
    y = as_series(y)
    lag = as_count(options.get("lag", 0), "lag", -y.shape[-1])
    final = _moved(apply(target, y, start="missing"), lag)
    seen, scored = _divide(jnp.isnan(y), jnp.isnan(final), float(holdout))
    fitted = fit(
        jnp.where(seen, y, jnp.nan) if holdout else y, target, design, differencing, **options
    )
    real_time = apply(fitted.filter, y, explanatory=options.get("explanatory"))
    return _score(fitted, real_time, final, scored, y)


def _moved(final: Array, lag: int) -> Array:
    source = jnp.arange(final.shape[-1]) - lag
    return jnp.where((source >= 0) & (source < final.shape[-1]), jnp.roll(final, lag, -1), jnp.nan)


def _divide(missing: Array, no_target: Array, holdout: float) -> tuple[Array, Array]:
    """Return the dates that the fit sees, and those that are scored."""
    usable = ~missing & ~no_target
    count = usable.sum(-1, keepdims=True)
    kept = count - jnp.ceil(holdout * count).astype(count.dtype) if holdout else 0
    scored = usable & (jnp.cumsum(usable, -1) > kept)
    return jnp.cumsum(scored, -1) == 0, scored


@compiled()
def _score(fitted: Fit, real_time: Array, final: Array, scored: Array, y: Array) -> Validation:
    revisions = jnp.where(scored, real_time - final, 0)
    lost = jnp.isnan(revisions).any(-1)
    dates = jnp.broadcast_to(scored.sum(-1, dtype=jnp.int32), lost.shape)
    seen = ~jnp.isnan(y)
    runs = seen[..., 0] + jnp.sum(seen[..., 1:] & ~seen[..., :-1], -1)
    status = first_failure(
        (Status.INFINITE, jnp.isinf(y).any(-1)),
        (Status.HAS_GAPS, runs > 1),
        (fitted.status, fitted.status > Status.NOT_CONVERGED),
        (Status.TOO_SHORT, dates == 0),
        (Status.BAD_REGRESSOR, lost),
        (fitted.status, fitted.status != Status.OK),
    )
    variance = jnp.sum(jnp.nan_to_num(revisions) ** 2, -1) / jnp.maximum(dates, 1)
    return Validation(unless_failed(variance, status), dates, fitted, status)


def select(
    y: ArrayLike,
    target: Target,
    candidates: Sequence[Design | Mapping[str, Any]],
    *,
    by: str = "mc",
    holdout: float = 1 / 3,
    **options: Any,
) -> Selection:
    """Choose for each series the candidate with the least estimated revision variance.

    A candidate is a design, or a dict with a ``"design"`` and other arguments of `fit`, which take
    the place of the shared `options`. `by` is ``"mc"`` for the MC criterion (6.5), or
    ``"cross-validation"``, which takes `holdout`.

    Examples
    --------
    >>> import numpy as np
    >>> from jaxts import dfa, filters
    >>> noise = np.random.default_rng(0).normal(size=(200, 300))
    >>> designs = [dfa.MovingAverage(2), dfa.MovingAverage(20)]
    >>> chosen = dfa.select(noise, filters.forecast(1), designs)
    >>> print(np.mean(chosen.index == 0) > 0.9)
    True
    """
    as_choice(by, "by", ("mc", "cross-validation"))
    if not isinstance(candidates, Sequence) or not candidates:
        raise TypeError(f"candidates is {candidates!r}; pass a list of designs")
    fits, scores, statuses = [], [], []
    for candidate in candidates:
        own = options | (
            dict(candidate) if isinstance(candidate, Mapping) else {"design": candidate}
        )
        if "design" not in own:
            raise ValueError(f"the candidate {candidate} has no design; add one, under 'design'")
        if by == "mc":
            found = infer(y, target, **own)
            fitted, score, status = found.fit, found.mc, found.fit.status
        else:
            scored = cross_validate(y, target, holdout=holdout, **own)  # type: ignore[arg-type]
            fitted, score, status = fit(y, target, **own), scored.revision_variance, scored.status
        fits.append(fitted)
        scores.append(score)
        statuses.append(status)
    return _choose(fits, scores, statuses[0])


@compiled()
def _choose(fits: list[Fit], scores: list[Array], first_status: Array) -> Selection:
    table = jnp.stack(jnp.broadcast_arrays(*scores), -1)
    index = jnp.argmin(jnp.where(jnp.isnan(table), jnp.inf, table), -1).astype(jnp.int32)
    failed = jnp.isnan(table).all(-1)
    filters = _alike([fitted.filter for fitted in fits])
    fits = [replace(fitted, filter=own) for fitted, own in zip(fits, filters, strict=True)]

    def pick(*leaves: Array) -> Array:
        own_axes = (None,) * (leaves[0].ndim - fits[0].status.ndim)
        chosen = leaves[0]
        for place, leaf in enumerate(leaves):
            chosen = jnp.where(index[(..., *own_axes)] == place, leaf, chosen)
        blank = jnp.nan if jnp.issubdtype(chosen.dtype, jnp.floating) else chosen
        return jnp.where(failed[(..., *own_axes)], blank, chosen)

    best = jax.tree.map(pick, *fits)
    cause = jnp.where(first_status > Status.NOT_CONVERGED, first_status, Status.SINGULAR)
    status = jnp.where(failed, cause, best.status).astype(jnp.int32)
    return Selection(jnp.where(failed, -1, index), table, replace(best, status=status), status)


def _alike(filters: list[Any]) -> list[Any]:
    """Return the same filters with one type and shape."""
    lags = filters[0].differencing if len({filter.differencing for filter in filters}) == 1 else ()
    if any(isinstance(filter, Multivariate) for filter in filters):
        if len({filter.weights.shape[:-1] for filter in filters}) > 1:
            raise ValueError("the candidates have different inputs; give all the same explanatory")
        taps = max(filter.weights.shape[-1] for filter in filters)
        return [Multivariate(widen(filter.weights, taps), lags) for filter in filters]
    directs = [f.weights if isinstance(f, Finite) else f.direct for f in filters]
    directs = [widen(direct, max(other.shape[-1] for other in directs)) for direct in directs]
    count = max(0 if isinstance(f, Finite) else f.numerators.shape[-2] for f in filters)
    if not count:
        return [Finite(direct, 0, lags) for direct in directs]

    def with_sections(filter: Any, direct: Array) -> Recursive:
        neutral = jnp.zeros((*direct.shape[:-1], count, 3), direct.dtype).at[..., 0].set(1)
        if isinstance(filter, Finite):
            return Recursive(0 * neutral, neutral, direct, 0, lags)
        own = filter.numerators, filter.denominators
        above, below = (neutral.at[..., : part.shape[-2], :].set(part) for part in own)
        return Recursive(above, below, direct, 0, lags)

    return [with_sections(*pair) for pair in zip(filters, directs, strict=True)]
