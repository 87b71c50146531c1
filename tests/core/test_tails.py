import jax
import numpy as np
from numpy.testing import assert_allclose
from scipy import stats

from jaxts.core.tails import student_quantile


def test_students_quantile_is_scipys_from_one_degree_of_freedom_to_a_million():
    chance, df = (
        x.ravel() for x in np.meshgrid([0.9, 0.2, 0.05, 1e-3, 1e-9], [1.0, 2, 7, 90, 1e6])
    )
    found = jax.jit(jax.vmap(student_quantile))(chance, df)
    assert_allclose(found, stats.t.isf(chance / 2, df), rtol=1e-9)
