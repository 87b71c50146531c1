"""Contract cases for the structural model and the Hodrick-Prescott filter."""

import jax.numpy as jnp

from jaxts import decompose

CASES = {
    "decompose.structural": lambda y: decompose.structural(y, 4),
    "decompose.hodrick_prescott": lambda y: [
        decompose.hodrick_prescott(y, 100 * jnp.exp(y[0]), one_sided=one_sided)
        for one_sided in (False, True)
    ],
}
