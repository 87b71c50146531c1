"""Contract cases for the whole procedure."""

import jax.numpy as jnp
import numpy as np

from jaxts import arima, regarima

AUTOMATIC = regarima.Spec(2, max_order=(1, 1, 1), max_seasonal=(0, 1, 1), max_outliers=4)
FIXED = regarima.Spec(model=arima.Model((1, 1, 0)), log="no", max_outliers=4, groups=(-1,))
SEASON, WAVE = np.resize([4.0, -4.0], 48), np.sin(np.arange(51.0))


def automatic(y):
    fitted = regarima.fit(y + jnp.asarray(99 + SEASON, y.dtype), AUTOMATIC)
    return fitted, regarima.forecast(fitted, 3), regarima.adjust(fitted)


def continued(y):
    fitted = regarima.fit(y[:40], FIXED, WAVE[:40], stderr=False)
    law = regarima.forecast(fitted, 3, WAVE[40:43]).prediction
    return regarima.update(fitted, y, "fixed", WAVE[:48]), regarima.monitor(law, y[40:43])


def estimates(fitted):
    return fitted.params, fitted.beta, fitted.outliers.size, fitted.cleaned, fitted.loglik


WHOLE, LATER = (
    ("regarima.fit", "regarima.forecast", "regarima.adjust"),
    ("regarima.update", "regarima.monitor"),
)
CASES = {WHOLE: automatic, LATER: continued}
SLOW = {WHOLE, LATER}
DIFFERENTIABLE = {
    WHOLE: lambda results: (estimates(results[0]), *results[1:]),
    LATER: lambda results: (estimates(results[0]), results[1]),
}
