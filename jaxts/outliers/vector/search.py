"""Taking the outliers of one vector series one at a time, and sizing them together."""

from dataclasses import replace

import jax
import jax.numpy as jnp
from jax import lax
from jax.scipy.sparse.linalg import cg
from jaxtyping import Array, Bool, Float, Int

from jaxts.core.batch import replace_if
from jaxts.core.linalg import dot
from jaxts.core.records import record, static
from jaxts.outliers.kinds import Kind
from jaxts.outliers.vector.autoregression import Autoregression, fit_autoregression
from jaxts.outliers.vector.kurtosis import largest_on_projections
from jaxts.outliers.vector.statistics import Sizes, accumulate, fading, sizes_of

_REFITS, _MAX_STEPS = 4, 500


@record
class Settings:
    """The arguments of a search."""

    alpha: Float[Array, ""]
    critical: Float[Array, ""] | None
    decay: Float[Array, ""]
    kinds: tuple[Kind, ...] = static()
    order: int = static()
    slots: int = static()
    by_kurtosis: bool = static()
    refit: bool = static()


@record
class Events:
    """The outliers found so far. `row` is the place of each one's kind among those sought."""

    date: Int[Array, " slots"]
    row: Int[Array, " slots"]
    size: Float[Array, "slots series"]
    statistic: Float[Array, " slots"]


@record
class Problem:
    """One standardised vector series, with zeros outside its `known` dates."""

    y: Float[Array, "series time"]
    known: Bool[Array, " time"]
    settings: Settings

    def effects(self, events: Events) -> tuple[Array, Array]:
        """Return what the events add to the series, and what they add to its innovations."""
        at_date = (events.date[:, None] == jnp.arange(len(self.known))).astype(self.y.dtype)
        added, shocks = jnp.zeros_like(self.y), jnp.zeros_like(self.y)
        for row, kind in enumerate(self.settings.kinds):
            pulses = dot(events.size.T * (events.row == row), at_date)
            if kind == Kind.IO:
                shocks = pulses
            else:
                rate = fading(kind, self.settings.decay)
                added += pulses if kind == Kind.AO else accumulate(pulses, rate)
        return added * self.known, shocks

    def total_effect(self, events: Events, model: Autoregression) -> Array:
        """Return what the events add to the series, with their shocks as the model carries them."""
        added, shocks = self.effects(events)
        return added + _carried_on(shocks, model) * self.known

    def fit(self, events: Events) -> Autoregression:
        """Fit the model to the series without the events."""
        added, shocks = self.effects(events)
        return fit_autoregression(self.y - added, self.known, self.settings.order, shocks)

    def residuals(self, events: Events, model: Autoregression) -> Array:
        """Return the innovations without the events."""
        added, shocks = self.effects(events)
        return model.residuals(self.y - added) - shocks

    def sizes(self, events: Events, model: Autoregression) -> Sizes:
        """Estimate one further outlier of each kind at each date."""
        residuals, settings = self.residuals(events, model), self.settings
        by_kind = [sizes_of(kind, model, residuals, settings.decay) for kind in settings.kinds]
        return jax.tree.map(lambda *parts: jnp.stack(parts), *by_kind)

    def statistics(self, events: Events, model: Autoregression) -> Float[Array, "kinds time"]:
        """Return the statistic of a further outlier, on the scale of a χ² variable."""
        settings = self.settings
        if not settings.by_kurtosis:
            return self.sizes(events, model).statistic
        adjusted = self.y - self.total_effect(events, model)
        return largest_on_projections(
            adjusted,
            self.residuals(events, model),
            self.known,
            model.used,
            settings.kinds,
            settings.order,
            settings.decay,
        )


def _carried_on(shocks: Array, model: Autoregression) -> Array:
    """Return the effect on the series of `shocks` to its innovations."""
    order, width = model.coefficients.shape[:2]
    if not order:
        return shocks
    weights = jnp.concatenate(model.coefficients, 1)

    def step(past: Array, shock: Array) -> tuple[Array, Array]:
        now = dot(weights, past) + shock
        return jnp.concatenate([now, past])[: len(past)], now

    return lax.scan(step, jnp.zeros(order * width, shocks.dtype), shocks.T)[1].T


def no_events(problem: Problem) -> Events:
    """Return empty slots."""
    slots, dtype = problem.settings.slots, problem.y.dtype
    unused, zeros = jnp.full(slots, -1, jnp.int32), jnp.zeros((slots, len(problem.y)), dtype)
    return Events(unused, unused, zeros, zeros[:, 0])


def search(problem: Problem, critical: Array, room: Array) -> tuple[Events, Bool[Array, ""]]:
    """Return at most `room` significant outliers, and whether there are more."""
    length = len(problem.known)

    def best_further(events: Events) -> tuple[Array, Array]:
        model = problem.fit(events)
        is_free = model.used & ~(events.date[:, None] == jnp.arange(length)).any(0)
        statistics = jnp.where(
            is_free & model.regular, problem.statistics(events, model), 0
        ).ravel()
        # At the last date all kinds are alike, and the first should win whatever the rounding.
        best = jnp.argmax(statistics >= statistics.max() * (1 - 1e-4)).astype(jnp.int32)
        return best, statistics[best]

    def step(state: tuple[Events, Array, Array, Array]) -> tuple[Events, Array, Array, Array]:
        events, count, _, _ = state
        events = resize(problem, events)
        best, statistic = best_further(events)
        is_significant = statistic > critical
        slot = jnp.where(is_significant & (count < room), count, len(events.date))
        events = replace(
            events,
            date=events.date.at[slot].set(best % length),
            row=events.row.at[slot].set(best // length),
            statistic=events.statistic.at[slot].set(statistic),
        )
        if not problem.settings.refit:
            size = problem.sizes(state[0], problem.fit(state[0])).size[
                best // length, :, best % length
            ]
            events = replace(events, size=events.size.at[slot].set(size))
        return events, count + 1, is_significant & (count < room), is_significant

    start = no_events(problem), jnp.array(0), jnp.array(True), jnp.array(False)
    events, _, _, is_cut_short = lax.while_loop(lambda state: state[2], step, start)
    return events, is_cut_short


def resize(problem: Problem, events: Events) -> Events:
    """Fit the model and the sizes in turns. Given the model, the sizes are joint GLS estimates."""
    if not problem.settings.refit:
        return events
    is_used = (events.date >= 0)[:, None]

    def refit(_: int, events: Events) -> Events:
        model = problem.fit(events)

        def innovations(size: Array) -> Array:
            return problem.residuals(replace(events, size=size * is_used), model)

        residuals, linear = jax.linearize(innovations, jnp.zeros_like(events.size))
        transposed = jax.linear_transpose(linear, events.size)

        def pull(innovations: Array) -> Array:
            return transposed(dot(model.precision, innovations))[0]

        size, _ = cg(
            lambda size: pull(linear(size)) + size * ~is_used,
            -pull(residuals),
            tol=float(jnp.finfo(residuals.dtype).eps) ** 0.75,
            maxiter=_MAX_STEPS,
        )
        return replace(events, size=size)

    return replace_if(is_used.any(), lambda: lax.fori_loop(0, _REFITS, refit, events), events)
