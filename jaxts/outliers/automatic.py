"""Choosing the model and finding the outliers together."""

from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, ArrayLike, Bool, Float

from jaxts.arima.layout import Layout
from jaxts.arima.sample import Sample, as_regressors
from jaxts.arima.selection.choosing import select_one, usual_model
from jaxts.arima.selection.result import Selection
from jaxts.arima.selection.scales import choose_scale
from jaxts.arima.selection.space import Space, as_space
from jaxts.core import Status
from jaxts.core.arguments import as_choice, as_series
from jaxts.core.batch import CPU_CHUNK, map_series, scalar_ranks
from jaxts.core.compilation import compiled
from jaxts.core.cores import in_blocks
from jaxts.core.records import record
from jaxts.outliers.detection import (
    Detection,
    Outcome,
    Subject,
    as_settings,
    conclude,
    run_search,
)
from jaxts.outliers.kinds import Kind
from jaxts.outliers.listing import without_outliers
from jaxts.outliers.patterns import with_outliers
from jaxts.outliers.search import Settings

# Series under different models take very different numbers of steps, and wait for each other.
_CHUNK = CPU_CHUNK // 2


@record
class AutoDetection(Detection):
    """The result of `detect_auto`: a `Detection`, and what was chosen.

    Attributes
    ----------
    selection
        Each series' model, as from `jaxts.arima.select`. `fit` has the shapes of its largest.
    is_log
        Whether the series was taken in logs. Then all other fields are in logs, `cleaned` too.
    """

    selection: Selection
    is_log: Bool[Array, "*batch"]


def detect_auto(
    y: ArrayLike,
    period: int = 1,
    kinds: Iterable[Kind | str] = ("AO", "LS", "TC"),
    critical: ArrayLike | None = None,
    alpha: ArrayLike = 0.05,
    regressors: ArrayLike | None = None,
    *,
    log: str = "no",
    max_outliers: int = 20,
    decay: ArrayLike | None = None,
    **choices: Any,
) -> AutoDetection:
    """Choose each series' model and find its outliers, so that neither misleads the other.

    A first search under the airline model cleans the series. `jaxts.arima.select` then chooses the
    model and the regressors, and the search starts again under them. Results are differentiable as
    those of `detect` are, with the choices held fixed.

    Parameters
    ----------
    y, kinds, critical, alpha, regressors, max_outliers, decay
        As for `detect`.
    log
        ``"yes"``, ``"no"``, or ``"auto"`` to take logs of the positive series that they fit better.
    period, **choices
        As for `jaxts.arima.select`.

    Examples
    --------
    >>> import numpy as np
    >>> from jaxts import outliers
    >>> y = np.random.default_rng(0).normal(size=200) + 9 * (np.arange(200) >= 120)
    >>> found = outliers.detect_auto(y, max_order=(1, 1, 1), criterion="bic", max_outliers=2)
    >>> print(found.selection.model(), found.index)
    ARIMA(0,0,0) with mean [120  -1]
    """
    y = as_series(y)
    x = as_regressors(regressors, y)
    space = as_space(period, x.shape[-2], **choices)
    settings = as_settings(space.largest, kinds, critical, alpha, max_outliers, decay)
    fixed = space, as_choice(log, "log", ("auto", "yes", "no")), Layout.of(y).switched()
    return in_blocks(
        lambda y, x, settings: detect_auto_with(y, x, settings, *fixed),
        y,
        (x, settings),
        (2, scalar_ranks(settings)),
        4 * _CHUNK,
    )


@compiled("space", "log", "layout", one_core=True)
def detect_auto_with(
    y: Array, regressors: Array, settings: Settings, space: Space, log: str, layout: Layout
) -> AutoDetection:
    """Do the work of `detect_auto`, for a caller that knows the layout even of traced series."""
    settings = jax.tree.map(lambda value: value.astype(y.dtype), settings)
    ranks = (1, 2, scalar_ranks(settings))
    memory = 2 * layout.working_bytes(
        y, space.largest, regressors.shape[-2] + settings.max_outliers
    )
    one = partial(_detect_one, space=space, log=log, layout=layout)
    return map_series(one, (y, regressors, settings), ranks, memory, _CHUNK)


def _detect_one(
    y: Array, regressors: Array, settings: Settings, space: Space, log: str, layout: Layout
) -> AutoDetection:
    is_positive = ~jnp.any(y <= 0)
    is_refused = ~is_positive & (log == "yes")
    given = Subject(
        jnp.where(is_refused, jnp.nan, y), regressors, settings, None, space.largest, layout
    )
    fixed = lax.stop_gradient(given)

    def under(subject: Subject, selection: Selection, is_log: Array) -> Subject:
        return replace(subject, y=_scaled(subject.y, is_log), terms=selection.terms)

    @jax.jit
    def searched(selection: Selection, is_log: Array) -> tuple[Outcome, tuple[Array, Array]]:
        subject = under(fixed, selection, is_log)
        prepared = subject.prepared()
        outcome = run_search(subject, prepared, _CHUNK)
        return outcome, _roughly_cleaned(subject, prepared, outcome)

    def choose(
        selection: Selection, is_log: Array, found: tuple[Array, Array]
    ) -> tuple[Selection, Array]:
        cleaned, shifts = found
        if log == "auto":
            # What passes for outliers in the logs may be none in the levels.
            levels = jnp.stack([jnp.where(is_log, jnp.exp(cleaned), cleaned), fixed.y])
            best = is_log * choose_scale(cleaned, levels, fixed.regressors, selection, layout)
            is_log, shifts = best == len(levels), shifts & (best != 1)
            cleaned = jnp.where(is_log, cleaned, levels[jnp.minimum(best, 1)])
        return select_one(cleaned, fixed.regressors, space, layout, shifts), is_log

    # A loop, so that the search is compiled once for both passes.
    def one_pass(number: Array, state: tuple[Any, Any]) -> tuple[Any, Any]:
        choice, (_, found) = state
        choice = lax.cond(number == 0, lambda: choice, lambda: choose(choice[0], choice[1], found))
        return choice, searched(*choice)

    first = usual_model(fixed.y, fixed.regressors, space, layout), is_positive & (log != "no")
    blank = jax.tree.map(jnp.zeros_like, jax.eval_shape(searched, *first))
    (selection, is_log), (outcome, _) = lax.fori_loop(0, 2, one_pass, (first, blank))
    subject = under(given, selection, is_log)
    found = conclude(subject, subject.prepared(), outcome)
    found = replace(found, status=jnp.where(is_refused, Status.NOT_POSITIVE, found.status))
    return AutoDetection(**vars(found), selection=selection, is_log=is_log)


def _roughly_cleaned(
    subject: Subject, prepared: tuple[Sample, Array, Array], outcome: Outcome
) -> tuple[Array, Array]:
    """Return the series without its outliers, and the dates of its level shifts."""
    (sample, tamed, _), (findings, own, status), settings = prepared, outcome, subject.settings
    design = with_outliers(own, findings.choice.chosen, settings.kinds, settings.decay, sample)
    params, beta = findings.estimate.params(sample), findings.estimate.regression.beta
    cleaned = without_outliers(tamed, sample, design, params, beta)
    row, date = jnp.divmod(findings.choice.chosen, len(sample.y))
    is_shift = (row >= 0) & (jnp.array(settings.kinds)[row] == Kind.LS)
    shifts = jnp.zeros(len(tamed), bool).at[sample.first + date].max(is_shift)
    return jnp.where((status == Status.OK) & jnp.isfinite(cleaned), cleaned, subject.y), shifts


def _scaled(y: Float[Array, " time"], is_log: Bool[Array, ""]) -> Float[Array, " time"]:
    return jnp.where(is_log & (y > 0), jnp.log(jnp.where(y > 0, y, 1)), y)
