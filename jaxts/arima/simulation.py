"""Drawing series from a model."""

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float, PRNGKeyArray

from jaxts.arima.engines.schur import color
from jaxts.arima.model import Model, check_model
from jaxts.arima.params import RANKS, Params, as_params, screen
from jaxts.core.arguments import as_count, as_keys
from jaxts.core.backend.compiler import compiled
from jaxts.core.batch import map_series
from jaxts.core.polynomial import integrate


def simulate(
    key: PRNGKeyArray, model: Model, params: Params, length: int
) -> Float[Array, "*batch length"]:
    """Draw a Gaussian series from the model.

    The differenced series is ``mean + σ L z``, with ``LLᵀ = Γ`` and z standard normal. So it is
    stationary from its first date with no burn-in, under long memory too. Its sums start from
    zero. For a given key the draw is differentiable in `params`.

    Parameters
    ----------
    key
        A JAX key, or an array of keys for as many series.
    model, params
        The model and its values. Batch axes of `params` broadcast against those of `key`, so one
        key gives all parameter values the same innovations.

    Returns
    -------
    Shape ``(..., length)``. NaN where the parameters are not stationary.

    Examples
    --------
    >>> import jax
    >>> from jaxts import arima
    >>> keys = jax.random.split(jax.random.key(0), 20_000)
    >>> y = arima.simulate(keys, arima.Model((1, 0, 0)), arima.Params(ar=[0.8]), 50)
    >>> print(y.shape, f"{y[:, 0].var() * (1 - 0.8**2):.1f}")
    (20000, 50) 1.0
    """
    check_model(model)
    return _simulate(as_keys(key), as_params(params, model), model, as_count(length, "length", 1))


@compiled("model", "length")
def _simulate(key: Array, params: Params, model: Model, length: int) -> Array:
    def one(key: Array, params: Params) -> Array:
        params, valid = screen(params, model)
        noise = jax.random.normal(key, (length,), params.variance.dtype)
        w = params.mean + jnp.sqrt(params.variance) * color(params, model, noise)
        return jnp.where(valid, integrate(w, model.differencing), jnp.nan)

    return map_series(one, (key, params), (0, RANKS), 64 * length)
