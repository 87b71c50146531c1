"""Guards against two faults of jaxlib that depend on the number of cores, and a light import."""

import os
import re
import subprocess
import sys

import jax
import numpy as np
import pytest

from jaxts import arima, outliers

ON_ONE_CORE = """
import os
os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
import jax, numpy
from jaxts import arima, outliers

def program(y):
    models = arima.Model((0, 1, 1), (0, 1, 1, 4)), arima.Model((1, 0, 0), mean=True)
    return [outliers.detect(y, model) for model in models], jax.numpy.linalg.cholesky(y[:, :2])

assert "API_VERSION_TYPED_FFI" in jax.jit(program).lower(numpy.ones((2, 40))).as_text("hlo")
"""


@pytest.mark.skipif(not hasattr(os, "sched_setaffinity"), reason="needs to pin a process")
@pytest.mark.slow
def test_a_callers_lapack_call_survives_beside_ours_on_one_core():
    # See jaxts.core.linalg.split.
    subprocess.run([sys.executable, "-c", ON_ONE_CORE], check=True)


def test_lapack_is_never_given_a_batch():
    # See jaxts.core.definite. A hang cannot be tested for, but its cause can.
    model = arima.Model((1, 0, 0), fractional=True, mean=True)
    lowered = jax.jit(lambda y: outliers.detect(y, model)).lower(np.ones((3, 70)))
    assert set(re.findall(r'@lapack.*num_batch_dims = "(\d)"', lowered.as_text())) == {"0"}


def test_importing_jaxts_loads_no_jax_and_the_array_layer_no_dataframes():
    script = """
import sys, jaxts
assert "jax" not in sys.modules
for name in set(jaxts.__all__) - {"Status", "tables", "plot"}:
    package = getattr(jaxts, name)
    [getattr(package, member) for member in package.__all__]
assert not {"pandas", "narwhals", "cyclopts", "matplotlib", "rich"} & set(sys.modules)
assert not sys.modules["jax"].config.jax_enable_x64
"""
    subprocess.run([sys.executable, "-c", script], check=True)
