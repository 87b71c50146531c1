"""Stepwise generalised least squares over all candidates, at fixed model coefficients."""

from dataclasses import replace

import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Bool, Float, Int

from jaxts.arima.regression import Regression
from jaxts.core.batch import any_in_batch
from jaxts.core.linalg import dot, join, restrict
from jaxts.core.records import record
from jaxts.outliers.candidates import Candidates
from jaxts.outliers.kinds import Kind

# Beyond this share of the observations, outliers are no longer exceptions to a model.
_OBSERVATIONS_PER_OUTLIER = 3
# In noise that is nearly white, an AO and an IO at one date would get huge, opposite sizes.
_LEAST_OWN_SHARE = 0.02


@record
class Selection:
    """Chosen candidates, with their joint estimates after those of the sample's own regressors."""

    chosen: Int[Array, " outliers"]
    """Candidate numbers, with -1 in unused slots."""
    regression: Regression
    squares: Float[Array, ""]
    """``rᵀKr`` for the residual r."""
    overflow: Bool[Array, ""]
    """Whether a further candidate was significant and found no slot."""


@record
class _Forward:
    slot: Array
    """Shared by a whole batch, so that the large arrays are updated in place."""
    pending: Array
    """The candidate that enters next."""
    running: Array
    selection: Selection
    entered: Float[Array, "slots 2 time"]
    """x and Kx for each regressor in the model."""
    residual: Float[Array, "2 time"]
    """r and Kr."""
    scores: Float[Array, "kinds time"]
    information: Float[Array, "kinds time"]
    """What is left of each candidate's once the entered regressors are projected out."""


def add_outliers(
    candidates: Candidates,
    kept: Int[Array, " outliers"],
    critical: Float[Array, ""],
    robust_variance: Float[Array, ""],
    min_squares: Float[Array, ""],
    needed: Bool[Array, ""],
) -> Selection:
    """Enter the sample's regressors, the `kept` candidates, and then the best while significant.

    All sizes are estimated again at each step. A candidate is judged by the smaller of the robust
    variance and the variance left without it, so that neither many outliers nor one huge one can
    hide. That is lenient, and `drop_outliers` has the last word. The search also stops once
    ``rᵀKr`` is below `min_squares`.
    """
    sample, patterns = candidates.sample, candidates.patterns
    own, count = len(sample.regressors), candidates.criterion.count(sample)
    slots, dtype = own + len(kept), sample.y.dtype
    capacity = jnp.minimum(len(kept), (count - sample.used.sum()) // _OBSERVATIONS_PER_OUTLIER)

    def choose_next(state: _Forward) -> _Forward:
        taken = state.slot - own
        best, gain = _best_candidate(candidates, state.scores, state.information)
        variance = jnp.minimum(
            candidates.variance(state.selection.squares - gain, taken), robust_variance
        )
        significant = gain > critical**2 * jnp.maximum(variance, sample.noise_floor)
        significant &= state.selection.squares >= min_squares
        forced = jnp.where(taken < len(kept), kept[jnp.clip(taken, 0, len(kept) - 1)], -1)
        wanted = state.running & ((taken < 0) | (forced >= 0) | significant)
        overflow = state.selection.overflow | (wanted & (taken >= capacity))
        return replace(
            state,
            pending=jnp.where(forced >= 0, forced, best),
            running=wanted & (taken < capacity),
            selection=replace(state.selection, overflow=overflow),
        )

    def step(state: _Forward) -> _Forward:
        column = patterns.column(state.pending)
        if own:
            column = jnp.where(state.slot < own, sample.regressors[state.slot % own], column)
        return choose_next(_enter(candidates, state, column))

    weighted = candidates.weigh(sample.y)
    empty = Regression(jnp.zeros(slots, dtype), jnp.zeros((slots, slots), dtype))
    start = _Forward(
        slot=jnp.array(0),
        pending=kept[0],
        running=needed,
        selection=Selection(
            jnp.full_like(kept, -1), empty, dot(sample.y, weighted), needed & False
        ),
        entered=jnp.zeros((slots, 2, len(sample.y)), dtype),
        residual=jnp.stack([sample.y, weighted]),
        scores=patterns.correlate(weighted),
        information=candidates.information,
    )
    end = lax.while_loop(lambda state: any_in_batch(state.running), step, choose_next(start))
    return end.selection


def _best_candidate(candidates: Candidates, scores: Array, information: Array) -> tuple[Array, ...]:
    """Return the candidate that explains most, and how much.

    Exact ties are common, as an AO is the difference of two level shifts. The first kind and then
    the first date wins, so that rounding never decides.
    """
    resolution = jnp.finfo(scores.dtype).eps ** 0.5
    kinds = candidates.patterns.kinds
    twins = [Kind.AO in kinds and Kind.IO in kinds and one in (Kind.AO, Kind.IO) for one in kinds]
    least = jnp.where(jnp.array(twins)[:, None], _LEAST_OWN_SHARE, resolution)
    free = candidates.allowed & (information > least * candidates.information)
    gains = jnp.where(free, scores**2 / information, 0).reshape(-1)
    gain = gains.max()
    numbers = jnp.arange(len(gains), dtype=jnp.int32)
    return jnp.min(jnp.where(gains >= gain * (1 - resolution), numbers, len(gains) - 1)), gain


def _enter(candidates: Candidates, state: _Forward, column: Array) -> _Forward:
    """Add one regressor by Gram-Schmidt in the metric K. A series that has stopped adds zero."""
    selection, regression = state.selection, state.selection.regression
    numbers = jnp.arange(len(regression.beta))
    column = jnp.where(state.running, column, 0)
    pair = jnp.stack([column, candidates.weigh(column)])
    entered = lax.dynamic_update_index_in_dim(state.entered, pair, state.slot, 0)
    # Loops over the slots in use, since most slots of most series stay empty.
    overlaps = lax.fori_loop(
        0,
        state.slot,
        lambda slot, sums: jnp.where(numbers == slot, jnp.sum(entered[slot, 1] * column), sums),
        jnp.zeros_like(regression.beta),
    )
    direction = (numbers == state.slot) - dot(regression.covariance, overlaps)
    new = lax.fori_loop(0, state.slot, lambda slot, x: x + direction[slot] * entered[slot], pair)
    # A regressor that the series lacks is zero too.
    variance = jnp.where((column != 0).any(), 1 / jnp.sum(new[0] * new[1]), 0)
    size = variance * jnp.sum(new[0] * state.residual[1])
    residual = state.residual - size * new
    products = candidates.patterns.correlate(new[1])

    outlier_slots = numbers[-len(selection.chosen) :]
    selection = Selection(
        jnp.where(state.running & (outlier_slots == state.slot), state.pending, selection.chosen),
        Regression(
            regression.beta + size * direction,
            regression.covariance + variance * jnp.outer(direction, direction),
        ),
        jnp.sum(residual[0] * residual[1]),
        selection.overflow,
    )
    return replace(
        state,
        slot=state.slot + 1,
        selection=selection,
        entered=entered,
        residual=residual,
        scores=state.scores - size * products,
        information=state.information - variance * products**2,
    )


def drop_outliers(
    candidates: Candidates, selection: Selection, critical: Float[Array, ""]
) -> Selection:
    """Remove the weakest outlier until all are significant, and sort the rest by date."""
    sample, own = candidates.sample, len(candidates.sample.regressors)

    def strengths(selection: Selection) -> Array:
        used, regression = selection.chosen >= 0, selection.regression
        # The other outliers cost degrees of freedom, or each would make the next look larger.
        variance = jnp.maximum(
            candidates.variance(selection.squares, used.sum() - 1), sample.noise_floor
        )
        gains = regression.beta[own:] ** 2 / jnp.diag(regression.covariance)[own:]
        return jnp.where(used, gains / variance, jnp.inf)

    def drop_weakest(selection: Selection) -> Selection:
        weakest = jnp.argmin(strengths(selection))
        beta, covariance = selection.regression.beta, selection.regression.covariance
        row, size = covariance[own + weakest], beta[own + weakest]
        loadings = row / row[own + weakest]
        return Selection(
            jnp.where(jnp.arange(len(selection.chosen)) == weakest, -1, selection.chosen),
            Regression(beta - size * loadings, covariance - jnp.outer(row, loadings)),
            selection.squares + size**2 / row[own + weakest],
            jnp.array(False),
        )

    selection = lax.while_loop(
        lambda selection: strengths(selection).min() < critical**2, drop_weakest, selection
    )
    return _sort_by_date(selection, sample.used, *candidates.allowed.shape)


def _sort_by_date(selection: Selection, own_used: Array, kinds: int, length: int) -> Selection:
    own = len(own_used)
    row, date = jnp.divmod(selection.chosen, length)
    order = jnp.argsort(jnp.where(selection.chosen >= 0, kinds * date + row, kinds * length))
    chosen = selection.chosen[order]
    slots = jnp.concatenate([jnp.arange(own), own + order])
    used = join(own_used, chosen >= 0)
    beta, covariance = selection.regression.beta, selection.regression.covariance
    regression = Regression(
        jnp.where(used, beta[slots], 0), restrict(covariance[slots][:, slots], used)
    )
    return replace(selection, chosen=chosen, regression=regression)
