"""Whether a model's residuals look like Gaussian white noise."""

import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, ArrayLike, Float, Int

from jaxts.core import Status
from jaxts.core.arguments import as_count, as_floats, as_series
from jaxts.core.backend.compiler import compiled
from jaxts.core.batch import map_series
from jaxts.core.failures import first_failure, unless_failed
from jaxts.core.records import record
from jaxts.core.spectrum import convolve
from jaxts.core.tails import chi_square_tail


@record
class Diagnostics:
    """The result of `diagnose`. Every field has the series' batch shape.

    Attributes
    ----------
    ljung_box, ljung_box_pvalue
        The test for autocorrelation.
    jarque_bera, jarque_bera_pvalue
        The test for skewness and kurtosis.
    status
        A `jaxts.Status` code.
    """

    ljung_box: Float[Array, "*batch"]
    ljung_box_pvalue: Float[Array, "*batch"]
    jarque_bera: Float[Array, "*batch"]
    jarque_bera_pvalue: Float[Array, "*batch"]
    status: Int[Array, "*batch"]


def diagnose(residuals: ArrayLike, lags: int = 24, coefficients: ArrayLike = 0) -> Diagnostics:
    """Test residuals for autocorrelation (Ljung and Box 1978) and normality (Jarque and Bera 1980).

    With n residuals and autocorrelations r, ``n (n + 2) Σ r[k]² / (n - k)`` is referred to χ² with
    as many degrees of freedom as lags, less the model's ARMA `coefficients`. A series uses at most
    half as many lags as it has values. `residuals` is ``(..., T)``, with NaN where there is none.

    Examples
    --------
    >>> import numpy as np
    >>> from jaxts import arima
    >>> noise = np.random.default_rng(0).normal(size=200)
    >>> (arima.diagnose([noise, noise.cumsum()]).ljung_box_pvalue < 0.01).tolist()
    [False, True]
    """
    y = as_series(residuals)
    return _diagnose(y, as_floats(coefficients, "coefficients"), as_count(lags, "lags", 1))


@compiled("lags")
def _diagnose(y: Array, coefficients: Array, lags: int) -> Diagnostics:
    def one(y: Array, coefficients: Array) -> Diagnostics:
        seen = jnp.isfinite(y)
        count, x = jnp.maximum(seen.sum(dtype=y.dtype), 1), jnp.where(seen, y, 0)
        x /= lax.stop_gradient(jnp.where(x.any(), jnp.abs(x).max(), 1))
        x = seen * (x - x.sum() / count)
        varies = jnp.sum(x**2) > count * jnp.finfo(y.dtype).eps
        x /= jnp.sqrt(jnp.where(varies, jnp.sum(x**2) / count, 1))
        correlations, each = convolve(x[::-1], x)[::-1] / count, jnp.arange(len(x))
        is_used = (each > 0) & (each <= jnp.minimum(lags, count // 2))
        ljung_box = (
            count * (count + 2) * jnp.sum(is_used * correlations**2 / jnp.maximum(count - each, 1))
        )
        freedom = is_used.sum() - lax.stop_gradient(coefficients)
        jarque_bera = (jnp.sum(x**3) ** 2 + (jnp.sum(x**4) - 3 * count) ** 2 / 4) / (6 * count)
        status = first_failure(
            (Status.ALL_MISSING, jnp.isnan(y).all()),
            (Status.INFINITE, jnp.isinf(y).any()),
            (Status.TOO_SHORT, freedom < 1),
            (Status.CONSTANT, ~varies),
        )
        pvalue = chi_square_tail(ljung_box, jnp.maximum(freedom, 1))
        return unless_failed(
            Diagnostics(ljung_box, pvalue, jarque_bera, jnp.exp(-jarque_bera / 2), status), status
        )

    return map_series(one, (y, coefficients), (1, 0), 16 * y.dtype.itemsize * y.shape[-1])
