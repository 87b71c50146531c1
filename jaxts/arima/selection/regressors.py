"""Keeping the regressors that lower the criterion."""

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Bool, Float

from jaxts.arima import likelihood
from jaxts.arima.params import unpack
from jaxts.arima.sample import Sample
from jaxts.arima.selection.space import Space
from jaxts.core.definite import inverse_form, invert_definite
from jaxts.core.linalg import dot, restrict

_OBSERVATIONS_PER_REGRESSOR = 3
_TIE = 1e-3


def moments(free: Float[Array, " coefficients"], sample: Sample) -> Float[Array, "k1 k1"]:
    """Return the products in the metric K of the regressors and, last, the series."""
    params = unpack(sample.coefficients(free), sample.model)
    columns = jnp.concatenate([sample.regressors, sample.y[None]])
    whitened = jax.vmap(likelihood.residuals, (None, 0, None))(params, columns, sample)
    return dot(whitened, whitened.T)


def independent(products: Array, sample: Sample) -> Bool[Array, " k"]:
    """Mark the regressors that differencing and earlier ones do not absorb, while there is room."""
    gram, precision = products[:-1, :-1], float(jnp.finfo(products.dtype).eps)
    rounding = sample.count * max(100 * precision, 1e-11) ** 2
    least = jnp.maximum(precision**0.5 * jnp.diag(gram), rounding)

    def sweep(place: Array, state: tuple[Array, Array]) -> tuple[Array, Array]:
        rest, kept = state
        has_room = (kept.sum() + 1) * _OBSERVATIONS_PER_REGRESSOR <= sample.count
        is_new = (rest[place, place] > least[place]) & (has_room | (place < sample.model.mean))
        step = jnp.outer(rest[place], rest[place] / jnp.where(is_new, rest[place, place], jnp.inf))
        return rest - step, kept.at[place].set(is_new)

    return lax.fori_loop(0, len(gram), sweep, (gram, jnp.zeros(len(gram), bool)))[1]


def coefficients(products: Array, used: Bool[Array, " k"]) -> Float[Array, " k"]:
    """Return the GLS estimates for the `used` regressors."""
    return dot(invert_definite(restrict(products[:-1, :-1], used))[0], products[:-1, -1] * used)


def prune(products: Array, sample: Sample, space: Space) -> Bool[Array, " k"]:
    """Drop one group after another, while that lowers the criterion or, for a regressor, BIC."""
    groups = np.array([-2] * sample.model.mean + list(space.groups), int)
    members = groups == np.setdiff1d(groups, [-1])[:, None]
    used, count = independent(products, sample), sample.count.astype(products.dtype)
    if not len(members):
        return used
    is_bound = (groups == -2) & ((sample.differences.lost == 0) | (space.mean is True))
    assert sample.terms is not None
    others = sample.terms.coefficients.sum() + 1

    # Each group's members side by side, so that one inverse gives every group's Wald statistic.
    places = np.argsort(~members, 1, kind="stable")[:, : members.sum(1).max()]
    is_member = np.take_along_axis(members, places, 1)
    rounding = count * sample.noise_floor + 100 * jnp.finfo(count.dtype).eps * products[-1, -1]

    # Under AIC's charge, one series in six would keep an effect that it does not have.
    least_charges = jnp.log(count) * (np.setdiff1d(groups, [-1]) >= 0)

    def drop_one(state: tuple[Array, Array]) -> tuple[Array, Array]:
        used = state[0]
        inverse = invert_definite(restrict(products[:-1, :-1], used))[0]
        beta = dot(inverse, products[:-1, -1] * used)
        squares, leaving = (
            products[-1, -1] - dot(products[:-1, -1], beta),
            is_member & (used & ~is_bound)[places],
        )

        def without(own: Array, leaves: Array, least_charge: Array) -> Array:
            """Return what dropping a group adds to the criterion."""
            loss = inverse_form(restrict(inverse[own][:, own], leaves), beta[own] * leaves)[0]
            size = others + used.sum()
            saved = space.penalty(size, count) - space.penalty(size - leaves.sum(), count)
            saved = jnp.maximum(saved, least_charge * leaves.sum())
            misfit = count * jnp.log1p(loss / jnp.maximum(squares, rounding))
            return jnp.where(leaves.any(), misfit - saved, jnp.inf)

        scores = jax.vmap(without)(jnp.asarray(places), leaving, least_charges)
        pays = scores.min() < 0
        worst = jnp.asarray(members)[jnp.argmax(scores <= scores.min() + _TIE)]
        return used & ~(pays & worst), pays

    return lax.while_loop(lambda state: state[1], drop_one, (used, jnp.array(True)))[0]
