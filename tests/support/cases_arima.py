"""Contract cases for `jaxts.arima`."""

import jax
import jax.numpy as jnp

from jaxts import arima

WALK = arima.Model((0, 1, 1))
RICH = arima.Model((1, 1, 0), (0, 0, 1, 4), mean=True)


def params_from(x):
    return arima.Params(
        ar=[0.5 + x[0] / 50], seasonal_ma=[x[1] / 50 - 0.4], mean=x[2], variance=jnp.exp(x[3] / 9)
    )


CASES = {
    "arima.fit": lambda y: arima.fit(y, WALK),
    "arima.forecast": lambda y: arima.forecast(y, RICH, params_from(y), 3),
    "arima.loglik": lambda y: arima.loglik(y, RICH, params_from(y)),
    "arima.simulate": lambda y: arima.simulate(jax.random.key(0), RICH, params_from(y), 20),
}
RANDOM = {"arima.simulate"}
