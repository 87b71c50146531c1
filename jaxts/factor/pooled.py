"""The pooled test: each date's weighted distance from the space of the factors."""

import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Bool, Float, Int

from jaxts.core import Status
from jaxts.core.failures import first_failure
from jaxts.core.panel import Panel, prepare
from jaxts.core.tails import any_of, chi_square_tail
from jaxts.factor.deviations import robust_deviations
from jaxts.factor.principal import singular_triplets
from jaxts.factor.regression import regress

_PASSES, _MAX_ROUNDS = 5, 10
# Dates with a value of so many robust deviations start outside the fit, and this share of others.
_GROSS, _SUSPECT_SHARE, _ABSURD = 5, 0.1, 1e9
_LEAST_NOISE_SHARE = 1e-6


def judge_dates(
    x: Float[Array, "series time"], aside: Bool[Array, " time"], count: int
) -> tuple[Float[Array, " time"], Float[Array, " time"], Int[Array, ""]]:
    """Fit the factor model without the dates set `aside`, and test every date against it.

    Return the statistics, their p-values as the smallest of so many, and a status. Regressions
    across series and across dates take turns. They weigh each series by its noise, and so approach
    the maximum-likelihood fit. Each residual then becomes its normal score, which allows for the
    estimation of its series' loadings and noise.
    """
    panel = prepare(jnp.where(aside, jnp.nan, x), True, True)
    z, seen = panel.standardize(x)
    used, present = panel.seen.astype(x.dtype), seen.astype(x.dtype)
    _, _, start = singular_triplets(panel.z, count)

    def with_constant(factors: Array) -> Array:
        return jnp.concatenate([factors, jnp.ones((len(factors), 1), x.dtype)], 1)

    def one_pass(
        state: tuple[Array, Array, Array], _: None
    ) -> tuple[tuple[Array, Array, Array], None]:
        factors, kept, solved = state
        series = regress(z, with_constant(factors), used * solved)
        spare = jnp.sum(used * solved * kept * (1 - series.spread), 1)
        squares = jnp.sum(used * solved * series.residuals**2, 1)
        is_live = series.solved & (spare > 0)
        noise = jnp.maximum(squares / jnp.where(is_live, spare, 1), _LEAST_NOISE_SHARE)
        weights = present * (is_live / noise)[:, None]
        dates = regress((z - series.coefficients[:, -1:]).T, series.coefficients[:, :-1], weights.T)
        kept = jnp.clip(1 - weights * dates.spread.T, 1e-6, 1)
        return (dates.coefficients, kept, dates.solved), None

    first = start.T, jnp.ones_like(z), jnp.ones(x.shape[1], bool)
    (factors, kept, solved), _ = lax.scan(one_pass, first, length=_PASSES)
    used *= solved
    series = regress(z, with_constant(factors), used)
    squares = series.residuals**2 / kept
    totals, freedom = (
        jnp.sum(used * squares, 1, keepdims=True),
        used.sum(1, keepdims=True) - count - 1,
    )
    precision = float(jnp.finfo(x.dtype).eps)
    counts = seen & solved & series.solved[:, None] & (freedom > 2) & (totals > 0)
    leverage = jnp.where(used > 0, -jnp.minimum(series.spread, 1 - precision**0.5), series.spread)
    shares = jnp.where(counts, squares, 0) / (jnp.where(counts, totals, 1) * (1 + leverage))
    # Student's t as a normal score, by Mickey's approximation, from inside or outside the sample.
    inside = -(freedom - 1.5) * jnp.log1p(-jnp.minimum(shares * used, 1 - precision))
    scores = jnp.where(used > 0, inside, (freedom - 0.5) * jnp.log1p(shares))
    statistic, dimensions = jnp.sum(counts * kept * scores, 0), counts.sum(0) - count
    chance = chi_square_tail(statistic, jnp.maximum(dimensions, 1))
    pvalue = any_of(chance, jnp.sum(dimensions > 0, dtype=x.dtype))
    status = first_failure(
        (Status.TOO_SHORT, ~jnp.any(dimensions > 0)),
        (Status.NOISELESS, jnp.max(totals / jnp.maximum(freedom, 1)) < (100 * precision) ** 2),
    )
    return statistic, jnp.where(dimensions > 0, pvalue, jnp.nan), status


def find_dates(x: Array, panel: Panel, count: int, alpha: Array) -> Bool[Array, " time"]:
    """Return the dates to keep out of the fit.

    A large outlier would become a factor and hide, so the fit starts without the most extreme
    dates. Those that are not significant return, until nothing changes.
    """
    most = (panel.length - count - 3) // 2

    def leading(strength: Array, number: Array) -> Array:
        ranks = jnp.argsort(jnp.argsort(-strength))
        return ranks < jnp.minimum(number, most)

    def reconsider(state: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        aside, _, rounds = state
        statistic, pvalue, _ = judge_dates(x, aside, count)
        is_outlier = (pvalue < alpha) & leading((pvalue < alpha) * statistic, most)
        return is_outlier, (is_outlier != aside).any(), rounds + 1

    squares = jnp.minimum(jnp.abs(robust_deviations(x)[2]), _ABSURD) ** 2
    suspects = jnp.sum(squares.max(0) > _GROSS**2) + jnp.ceil(_SUSPECT_SHARE * panel.length)
    start = leading(squares.sum(0), suspects), jnp.array(True), jnp.array(0)
    aside, _, _ = lax.while_loop(
        lambda state: state[1] & (state[2] < _MAX_ROUNDS), reconsider, start
    )
    return aside
