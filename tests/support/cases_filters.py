"""Contract cases for `jaxts.filters`."""

import jax.numpy as jnp

from jaxts import filters


def build_and_apply(y):
    frequencies, edge = jnp.array([0, 0.4, 2], y.dtype), 0.5 + y[0] / 99
    smoother = filters.recursive(y[1:3] / 99 + 0.3, jnp.stack([jnp.ones_like(edge), -edge]))
    both = filters.compose(filters.finite(y[3:5] / 99 + 0.5), smoother)
    targets = (
        filters.ideal_trend(edge, 2 * edge, 3),
        filters.low_pass(edge, 3),
        filters.band_pass(edge, 2 * edge, 3),
        filters.hodrick_prescott(100 * edge),
        filters.seasonal_adjustment(3, edge),
    )
    return (
        filters.apply(both, y),
        filters.impulse_response(smoother, 4),
        filters.is_stable(both),
        [
            view(both, frequencies)
            for view in (filters.amplitude, filters.phase, filters.time_shift)
        ],
        [filters.response(target, frequencies) for target in targets],
    )


NAMES = (
    "amplitude apply band_pass compose finite hodrick_prescott ideal_trend impulse_response "
    "is_stable low_pass phase recursive response seasonal_adjustment time_shift"
)
CASES = {tuple(f"filters.{name}" for name in NAMES.split()): build_and_apply}
# `forecast` and `henderson` take whole numbers alone, and `truncate` works in the default float.
HOST_FUNCTIONS = {
    f"filters.{name}"
    for name in ("forecast", "henderson", "truncate", "load", "load_metadata", "save")
}
