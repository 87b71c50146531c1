"""Contract cases for `jaxts.realtime`."""

import jax.numpy as jnp

from jaxts import arima, filters, realtime

DRIFT = arima.Model((0, 1, 1), mean=True)


def design_apply_and_compare(y):
    first = jnp.nan_to_num(y[0])
    target = filters.finite(jnp.array([1, 2, 3, 2, 1], y.dtype) / 9 + first / 999, lead=2)
    params = arima.Params(ma=jnp.stack([first / 99 - 0.4]), mean=first / 9)
    averaged, modelled = realtime.design(y, target, 4), realtime.from_model(DRIFT, params, target)
    estimate = realtime.apply(modelled, y)
    return averaged, modelled, estimate, realtime.compare({"model": estimate}, y, target, 10)


CASES = {
    ("realtime.design", "realtime.from_model", "realtime.apply", "realtime.compare"): (
        design_apply_and_compare
    ),
}
