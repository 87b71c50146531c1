"""A statistic as computed, and the result that the caller sees."""

import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int

from jaxts.core import Status
from jaxts.core.failures import first_failure
from jaxts.core.records import record
from jaxts.dfa.unit_roots import laws


@record
class UnitRootTest:
    """The outcome of `level_test` or `time_shift_test`. Each field has the batch's shape.

    Attributes
    ----------
    statistic
        MZα, η or η′. Large values of η reject, and very negative ones of the others.
    pvalue
        From the limit law. A small one says that the filter can do without the constraint.
    lags
        The lags in the long-run variance: 0 for η, which needs none, and -1 on failure.
    seasonal_ma
        Θ of the factor ``1 + Θ B^period`` that was removed, or 0 if none was.
    fixed_season
        Whether MZα took the season as fixed, and so removed its pattern in place of summing.
    status
        A `Status`. Unless it is OK, the floats are NaN.
    """

    statistic: Float[Array, "*batch"]
    pvalue: Float[Array, "*batch"]
    lags: Int[Array, "*batch"]
    seasonal_ma: Float[Array, "*batch"]
    fixed_season: Bool[Array, "*batch"]
    status: Int[Array, "*batch"]


@record
class Statistic:
    """One series' statistic, with no p-value yet and with stand-ins if the series failed."""

    value: Float[Array, ""]
    lags: Int[Array, ""]
    seasonal_ma: Float[Array, ""]
    fixed_season: Bool[Array, ""]
    status: Int[Array, ""]

    @classmethod
    def without_season(cls, value: Array, lags: Array, status: Array) -> "Statistic":
        """Return a statistic for which no seasonal model was fitted."""
        return cls(value, lags, jnp.zeros_like(value), jnp.array(False), status)


def report(statistic: Statistic, screening: Array, method: str, drift: bool) -> UnitRootTest:
    """Add the p-value, and blank a series that failed its `screening` or the computation."""
    status = first_failure(
        (screening, screening != Status.OK),
        (statistic.status, statistic.status != Status.OK),
        (Status.NUMERICAL_FAILURE, ~jnp.isfinite(statistic.value)),
    )
    ok = status == Status.OK
    pvalue = laws.pvalue(jnp.where(ok, statistic.value, 0), method, drift)
    return UnitRootTest(
        statistic=jnp.where(ok, statistic.value, jnp.nan),
        pvalue=jnp.where(ok, pvalue, jnp.nan),
        lags=jnp.where(ok, statistic.lags, -1),
        seasonal_ma=jnp.where(ok, statistic.seasonal_ma, jnp.nan),
        fixed_season=ok & statistic.fixed_season,
        status=status,
    )
