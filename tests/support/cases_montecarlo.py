"""Contract cases for `jaxts.montecarlo`."""

import jax

from jaxts import montecarlo

SUMMARIES = {
    "montecarlo.bias": lambda y: montecarlo.bias(y, y[0]),
    "montecarlo.coverage": lambda y: montecarlo.coverage(y - 2, y + 2, 0.5),
    "montecarlo.mean": montecarlo.mean,
    "montecarlo.quantile": lambda y: montecarlo.quantile(y, 0.4),
    "montecarlo.rejection_rate": lambda y: montecarlo.rejection_rate(jax.nn.sigmoid(y), 0.3),
    "montecarlo.rmse": lambda y: montecarlo.rmse(y, y[0]),
}

CASES = {tuple(SUMMARIES): lambda y: [summary(y) for summary in SUMMARIES.values()]}
HOST_FUNCTIONS = {
    f"montecarlo.{name}"
    for name in ("critical_values", "load", "moments", "pvalue", "run", "sweep", "to_frame")
}
