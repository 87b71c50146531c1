"""Contract cases for the designs of `jaxts.dfa`."""

import jax.numpy as jnp

from jaxts import arima, dfa, filters

DESIGN, WALK = dfa.MovingAverage(4), arima.Model((0, 1, 1))
TARGET = filters.henderson(5)


def zero_pole(y):
    return dfa.fit(y, TARGET, dfa.ZeroPole(1, max_radius=0.5, starts=1), (1,), 1 + y[0] / 9)


def spectra_and_turns(y):
    given = dfa.spectrum(2 + jnp.sin(y[:5]), (1,))
    implied = dfa.model_spectrum(WALK, arima.Params(ma=y[:1] / 50 - 0.4), size=16)
    blend = dfa.blend(dfa.blend(given, implied), dfa.periodogram(y, (1,)))
    composed = dfa.fit_composed(blend, TARGET, DESIGN, max_lag=1)
    estimates = dfa.vintages(composed.filter, y)
    signals = dfa.real_time_turning_points(estimates[0], estimates[1])
    return (
        composed,
        dfa.criterion(composed.filter, blend, TARGET),
        dfa.adjusted_series(y, (1,)),
        dfa.turning_points(dfa.latest_vintage(estimates)),
        dfa.score_turning_points(signals, y),
    )


def inference(y):
    # Complete series take a path of their own, which rounds differently, if all are complete.
    y = y.at[0].set(jnp.nan)
    found = dfa.infer(y, TARGET, DESIGN, (1,))
    test = dfa.wald_test(found, jnp.eye(1, 4, dtype=y.dtype), 0.8)
    scored = dfa.cross_validate(y, TARGET, DESIGN, (1,))
    return found, test, scored, dfa.select(y, TARGET, [DESIGN], differencing=(1,))


def names(text):
    return tuple(f"dfa.{name}" for name in text.split())


CASES = {
    "dfa.fit": zero_pole,
    names(
        "fit_composed spectrum model_spectrum blend periodogram vintages latest_vintage criterion "
        "adjusted_series turning_points real_time_turning_points score_turning_points"
    ): spectra_and_turns,
    names("infer wald_test cross_validate select"): inference,
}
NO_GAPS = set(CASES)
SLOW = {names for names in CASES if "dfa.infer" in names}
