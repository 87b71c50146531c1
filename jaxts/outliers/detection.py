"""Finding and removing the outliers of single series."""

from collections.abc import Iterable
from dataclasses import replace
from functools import partial

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, ArrayLike, Float, Int

from jaxts.arima.estimation import Criterion, Estimate
from jaxts.arima.layout import Layout
from jaxts.arima.likelihood import gap_engine
from jaxts.arima.model import Model, check_model
from jaxts.arima.regression import Design
from jaxts.arima.result import Fit, differentiable, summarize
from jaxts.arima.sample import (
    Sample,
    as_regressors,
    prepare,
)
from jaxts.arima.selection.result import Selection, as_family
from jaxts.arima.terms import Terms, term_ranks
from jaxts.arima.widths import search_widths
from jaxts.core import Status
from jaxts.core.arguments import as_choice, as_count, as_series, as_setting
from jaxts.core.batch import map_series, replace_if, scalar_ranks
from jaxts.core.compilation import compiled
from jaxts.core.cores import in_blocks
from jaxts.core.failures import first_failure
from jaxts.core.records import record, static
from jaxts.outliers.kinds import Kind, as_kinds
from jaxts.outliers.listing import list_outliers, outlier_effect, without_outliers
from jaxts.outliers.patterns import default_decay, with_outliers
from jaxts.outliers.search import Findings, Settings, search
from jaxts.outliers.spikes import screen_spikes


@record
class Detection:
    """The result of `detect`. Every field has the batch axes of the series in front.

    Attributes
    ----------
    index, kind
        Each outlier's position on the time axis and its `Kind`, ``(..., max_outliers)``. They are
        sorted by date, with -1 in unused slots.
    size, tstat
        Joint GLS estimates at the final fit, and their t-values under its maximum-likelihood
        variance. Both are 0 in unused slots, and NaN for a series that failed.
    critical
        The bound on |t| that was used.
    cleaned
        The series less its outliers, with its gaps interpolated, ``(..., T)``. Removing a level
        shift keeps the earlier level. NaN at either end stays, and a failed series is all NaN.
    fit
        The model fitted jointly with the outliers, which its `aic` and `bic` count as parameters.
    status
        A `jaxts.Status` code. A series that follows an exact pattern apart from its outliers is
        `NOISELESS`: it has no `fit`, but it keeps its findings, with infinite t-values.
    """

    index: Int[Array, "*batch outliers"]
    kind: Int[Array, "*batch outliers"]
    size: Float[Array, "*batch outliers"]
    tstat: Float[Array, "*batch outliers"]
    critical: Float[Array, "*batch"]
    cleaned: Float[Array, "*batch time"]
    fit: Fit
    status: Int[Array, "*batch"]


def detect(
    y: ArrayLike,
    model: Model | Selection,
    kinds: Iterable[Kind | str] = ("AO", "LS", "TC"),
    critical: ArrayLike | None = None,
    alpha: ArrayLike = 0.05,
    regressors: ArrayLike | None = None,
    *,
    max_outliers: int = 20,
    decay: ArrayLike | None = None,
    statistics: str = "exact",
) -> Detection:
    """Find outliers and level shifts, estimate them jointly with the model, and remove them.

    An event with regressor x has the t-value ``xᵀKy / (σ √(xᵀKx))``, where K is the model's
    precision matrix (Chen 2009, equations 6 to 8, made exact). The search adds the largest until
    none is significant, drops those that no longer are, fits the model again, and repeats until
    nothing changes. Results are differentiable in `y`, `regressors` and `decay`, with the dates
    and kinds held fixed.

    Parameters
    ----------
    y
        Series of shape ``(..., T)``, with NaN for missing values.
    model
        The model of the series without its outliers, or a `jaxts.arima.Selection` of one for each.
    kinds
        Which of AO, IO, LS, TC and SLS to look for; see `Kind`.
    critical
        The bound on |t|. By default it follows from `alpha`, the length and the kinds.
    alpha
        The chance of any false alarm in a clean Gaussian series.
    regressors
        Known effects of shape ``(..., K, T)``. They are estimated, and they stay in `cleaned`.
    max_outliers
        The number of slots. A series that needs more, or more than one for every three
        observations, gets the status `OUTLIER_LIMIT`.
    decay
        The factor by which a TC shrinks with each date. The default is 0.7, or 0.7 per month where
        the model's period is 2, 3, 4 or 6.
    statistics
        ``"circulant"`` uses Chen's frequency-domain statistics and Whittle fits, as printed. They
        take no gaps and join the two ends of the series, so they are unreliable there.

    Examples
    --------
    >>> import jax
    >>> from jaxts import arima, outliers
    >>> model = arima.Model(order=(0, 1, 1), seasonal=(0, 1, 1, 12))
    >>> params = arima.Params(ma=[-0.4], seasonal_ma=[-0.6])
    >>> y = arima.simulate(jax.random.key(0), model, params, 240).at[50].add(8).at[170:].add(-8)
    >>> found = outliers.detect(y, model)
    >>> [(int(i), outliers.Kind(int(k)).name) for i, k in zip(found.index, found.kind) if i >= 0]
    [(50, 'AO'), (170, 'LS')]
    """
    y = as_series(y)
    x = as_regressors(regressors, y)
    largest, terms, layout = as_family(model, Layout.of(y, gaps=statistics == "exact"), x)
    settings = as_settings(largest, kinds, critical, alpha, max_outliers, decay, statistics)
    if terms is not None and not settings.criterion.exact:
        raise ValueError("the circulant statistics take one Model; pass statistics='exact'")
    return in_blocks(
        lambda y, x, settings, terms: detect_with(y, x, settings, largest, layout, terms),
        y,
        (x, settings, terms),
        (2, scalar_ranks(settings), term_ranks(terms)),
        search_widths(y, largest, layout).block,
    )


def as_settings(
    model: Model,
    kinds: Iterable[Kind | str],
    critical: ArrayLike | None,
    alpha: ArrayLike,
    max_outliers: int,
    decay: ArrayLike | None = None,
    statistics: str = "exact",
) -> Settings:
    """Check the arguments of `detect`."""
    check_model(model)
    as_choice(statistics, "statistics", ("exact", "circulant"))
    return Settings(
        criterion=Criterion(exact=statistics == "exact"),
        kinds=as_kinds(kinds, model),
        max_outliers=as_count(max_outliers, "max_outliers", 1),
        alpha=as_setting(alpha, "alpha", 0, 1),
        critical=None if critical is None else as_setting(critical, "critical", 0, jnp.inf),
        decay=as_setting(default_decay(model) if decay is None else decay, "decay", 0, 1),
    )


@compiled("model", "layout", one_core=True)
def detect_with(
    y: Array,
    regressors: Array,
    settings: Settings,
    model: Model,
    layout: Layout,
    terms: Terms | None = None,
) -> Detection:
    """Do the work of `detect`, for a caller that knows the layout even of traced series."""
    settings = jax.tree.map(lambda value: value.astype(y.dtype), settings)
    ranks = (1, 2, scalar_ranks(settings), term_ranks(terms))
    memory = layout.working_bytes(y, model, regressors.shape[-2] + settings.max_outliers)
    one = partial(_detect_one, model=model, layout=layout)
    chunk = search_widths(y, model, layout).chunk
    return map_series(one, (y, regressors, settings, terms), ranks, memory, chunk)


@record
class Subject:
    """One series with all that its search needs."""

    y: Float[Array, " time"]
    regressors: Float[Array, "regressors time"]
    settings: Settings
    terms: Terms | None
    model: Model = static()
    layout: Layout = static()

    def prepared(self) -> tuple[Sample, Array, Array]:
        """Return the sample, the series with absurd spikes cut down, and any crowd of spikes."""
        tamed, spikes = self.y, jnp.zeros_like(self.y)
        if Kind.AO in self.settings.kinds:
            tamed, spikes = screen_spikes(self.y, self.model.period)
        sample = prepare(
            tamed,
            self.model,
            self.regressors,
            layout=self.layout,
            to_estimate=True,
            terms=self.terms,
        )
        return sample, tamed, spikes


Outcome = tuple[Findings, Design, Array]


def _detect_one(
    y: Array,
    regressors: Array,
    settings: Settings,
    terms: Terms | None,
    model: Model,
    layout: Layout,
) -> Detection:
    subject = Subject(y, regressors, settings, terms, model, layout)
    prepared = subject.prepared()
    outcome = run_search(subject, prepared, search_widths(y, model, layout).queue)
    return conclude(subject, prepared, outcome)


def run_search(subject: Subject, prepared: tuple[Sample, Array, Array], width: int) -> Outcome:
    """Return what `search` does, for a prepared series."""
    sample, _, spikes = prepared
    return search(*lax.stop_gradient((sample, sample.adopt(spikes), subject.settings)), width)


def conclude(
    subject: Subject, prepared: tuple[Sample, Array, Array], outcome: Outcome
) -> Detection:
    """Turn the outcome of a search into results in the caller's units, with their derivatives."""
    y, regressors, settings = subject.y, subject.regressors, subject.settings
    (sample, tamed, _), (findings, own, status) = prepared, outcome
    sample, own = replace(sample, status=status), replace(own, columns=sample.regressors)
    choice = findings.choice
    design = with_outliers(own, choice.chosen, settings.kinds, settings.decay, sample)
    estimate = differentiable(settings.criterion, sample, design, findings.estimate)
    fit, errors = summarize(settings.criterion, sample, design, estimate, len(y))

    exact_but_for_outliers = (fit.status == Status.NOISELESS) & (choice.chosen[0] >= 0)
    processed = jnp.isfinite(fit.loglik) | exact_but_for_outliers
    sizes, errors = estimate.regression.beta[len(own.used) :], errors[len(own.used) :]
    listed, base = list_outliers(
        y, tamed, sample, settings.kinds, choice.chosen, sizes, errors, processed
    )
    certain = exact_but_for_outliers & (listed.index >= 0)
    cleaned = _clean(base, regressors, sample, design, estimate)
    return Detection(
        index=listed.index,
        kind=listed.kind,
        size=listed.size,
        tstat=jnp.where(certain, jnp.where(listed.size > 0, jnp.inf, -jnp.inf), listed.tstat),
        critical=jnp.where(processed, choice.critical, jnp.nan),
        cleaned=jnp.where(processed, cleaned, jnp.nan),
        fit=fit,
        status=first_failure(
            (fit.status, ~jnp.isfinite(fit.loglik)),
            (Status.OUTLIER_LIMIT, choice.overflow),
            (Status.NOT_CONVERGED, ~estimate.converged),
        ),
    )


def _clean(
    y: Array, regressors: Array, sample: Sample, design: Design, estimate: Estimate
) -> Array:
    params, beta = estimate.params(sample), estimate.regression.beta
    cleaned = without_outliers(y, sample, design, params, beta)
    if sample.diffuse is None:
        return cleaned
    outliers = outlier_effect(sample, design, params, beta)
    known = design.effect(params, beta, sample) - outliers
    interpolate = jax.checkpoint(gap_engine(sample.model).interpolate)
    noise = sample.y - outliers - known
    noise = replace_if(sample.has_gaps, lambda: interpolate(params, noise, sample), noise)
    filled = sample.center + sample.scale * (noise + known)
    filled = sample.restore(jnp.where(sample.diffuse.unknown, jnp.nan, filled), len(y))
    return jnp.where(jnp.isnan(y) & jnp.isfinite(regressors).all(axis=0), filled, cleaned)
