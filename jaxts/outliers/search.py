"""The search for outliers: fit the model and select outliers in turn, until the two agree."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Bool, Float, Int

from jaxts.arima import likelihood
from jaxts.arima.estimation import Criterion, Estimate, begin, maximize
from jaxts.arima.regression import Design, Regression
from jaxts.arima.sample import Sample
from jaxts.core import Status
from jaxts.core.batch import any_in_batch, replace_if, where
from jaxts.core.linalg import join, restrict
from jaxts.core.queueing import repeat
from jaxts.core.records import record, static
from jaxts.outliers.candidates import Candidates
from jaxts.outliers.critical import critical_value
from jaxts.outliers.kinds import Kind
from jaxts.outliers.patterns import with_outliers
from jaxts.outliers.scale import robust_variance
from jaxts.outliers.stepwise import add_outliers, drop_outliers

# Outliers distort the first fit, so the second round forgets what the first one chose.
_FRESH_ROUNDS = 2
# Many outliers bend the first fit until none looks significant. So a crowd of candidates that reach
# this share of the critical value goes into the second fit on trial.
_TRIAL_SHARE, _CROWD = 0.85, 3
# One huge outlier drives MA terms to -1, where false level shifts appear and then confirm that fit.
# So the early rounds stop once the sum of squares has fallen to this share, and fit again.
_STALE_SHARE, _CAUTIOUS_ROUNDS = 0.5, 5
# Later rounds only remove outliers, so the search must end.
_GROWING_ROUNDS = 10


@record
class Settings:
    """What to look for. Without a `critical` value, it follows from `alpha`."""

    criterion: Criterion = static()
    kinds: tuple[Kind, ...] = static()
    max_outliers: int = static()
    alpha: Float[Array, ""]
    critical: Float[Array, ""] | None
    decay: Float[Array, ""]


@record
class Choice:
    """One series' chosen candidates, sorted by date, with their sizes under the current fit."""

    chosen: Int[Array, " outliers"]
    regression: Regression
    critical: Float[Array, ""]
    overflow: Bool[Array, ""]


@record
class Findings:
    """A choice, and the maximum likelihood given it."""

    estimate: Estimate
    choice: Choice


def run_rounds(
    revise: Callable[[Any, Array, Array], tuple[Any, Array]],
    start: Any,
    needed: Bool[Array, ""],
    most: int,
) -> Any:
    """Call ``revise(findings, number, needed)`` until the `choice` of the findings stays the same.

    `revise` returns new findings, and whether their fit has settled. This is for panels, whose
    units share each round's fit. Single series go through a queue, in `search`.
    """

    def run_round(state: tuple[Array, Array, Any]) -> tuple[Array, Array, Any]:
        number, running, findings = state
        revised, settled = revise(findings, number, running)
        again = _goes_on(findings.choice, revised.choice, number, most, settled)
        return number + 1, running & again, where(running, revised, findings)

    first = jnp.array(0), needed, start
    return lax.while_loop(lambda state: any_in_batch(state[1]), run_round, first)[2]


def _goes_on(last: Choice, new: Choice, number: Array, most: int, settled: Any = np.True_) -> Array:
    changed = jnp.any(new.chosen != last.chosen) | ~settled
    # What the first round accepts is only on trial.
    changed |= (number == 0) & jnp.any(new.chosen >= 0)
    return changed & (number < _GROWING_ROUNDS + most)


def choose(
    candidates: Candidates,
    last: Choice,
    settings: Settings,
    number: Array,
    needed: Array,
    squares: Float[Array, ""],
    robust_variance: Float[Array, ""],
    fresh_rounds: int = _FRESH_ROUNDS,
) -> Choice:
    """Select outliers under a fit whose residuals have this sum of `squares` and this variance."""
    critical = last.critical
    if settings.critical is None:
        critical = replace_if(
            number == 0, lambda: critical_value(settings.alpha, candidates), critical
        )
    growing = number < _GROWING_ROUNDS
    bound = jnp.where(number == 0, _TRIAL_SHARE * critical, critical)
    stale = _STALE_SHARE * (squares + candidates.pool.squares) - candidates.pool.squares
    selection = add_outliers(
        candidates,
        kept=jnp.where(number < fresh_rounds, -1, last.chosen),
        critical=jnp.where(growing, bound, jnp.inf),
        robust_variance=robust_variance,
        min_squares=jnp.where(number < _CAUTIOUS_ROUNDS, stale, 0),
        needed=needed,
    )
    crowded = jnp.sum(selection.chosen >= 0) >= _CROWD
    selection = drop_outliers(candidates, selection, jnp.where(crowded, bound, critical))
    overflow = jnp.where(growing, selection.overflow, last.overflow)
    return Choice(selection.chosen, selection.regression, critical, overflow)


def search(
    sample: Sample, spikes: Float[Array, " time"], settings: Settings, width: int
) -> tuple[Findings, Design, Int[Array, ""]]:
    """Return a single series' findings, the design of its own regressors, and its status.

    The first fit takes `spikes`, which is mostly zero, for AOs. In a batch on a CPU, each round
    takes `width` series.
    """
    checked, own, guess = begin(settings.criterion, replace(sample, y=sample.y - spikes))
    sample = replace(sample, status=checked.status)

    extra = (0, settings.max_outliers)
    is_own = jnp.pad(jnp.ones_like(own.used), extra)
    covariance = restrict(jnp.pad(guess.regression.covariance, extra), is_own)
    # An AO's number is its date.
    seeds = replace_if(
        jnp.any(spikes != 0),
        lambda: jnp.flatnonzero(spikes, size=settings.max_outliers, fill_value=-1).astype("int32"),
        jnp.full(settings.max_outliers, -1, jnp.int32),
    )
    sizes = Regression(
        join(guess.regression.beta, jnp.where(seeds >= 0, spikes[seeds], 0)), covariance
    )
    critical = jnp.ones_like(settings.alpha) if settings.critical is None else settings.critical
    start = Findings(
        replace(guess, regression=sizes), Choice(seeds, sizes, critical, jnp.array(False))
    )
    usable = sample.status == Status.OK
    return repeat(_round, (sample, own, settings), start, usable, width), own, sample.status


def _round(
    data: tuple[Sample, Design, Settings], findings: Findings, number: Array, needed: Array
) -> tuple[Findings, Array]:
    """Fit the model jointly with the outliers found so far, then choose under that fit."""
    sample, own, settings = data
    criterion, kinds, decay = settings.criterion, settings.kinds, settings.decay
    design = with_outliers(own, findings.choice.chosen, kinds, decay, sample)
    estimate = maximize(criterion, sample, design, findings.estimate, needed)
    params = estimate.params(sample)
    left = sample.y - design.effect(params, estimate.regression.beta, sample)
    residuals = likelihood.residuals(params, left, sample)
    spread = jnp.sum(residuals**2), robust_variance(residuals, likelihood.has_residual(sample))
    candidates = Candidates.of(criterion, sample, params, kinds, decay)
    choice = choose(candidates, findings.choice, settings, number, needed, *spread)
    again = _goes_on(findings.choice, choice, number, settings.max_outliers)
    return Findings(replace(estimate, regression=choice.regression), choice), again
