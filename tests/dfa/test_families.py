"""A family of filters that is defined here, and nowhere in the package."""

from dataclasses import dataclass

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize

from jaxts import Status, dfa, filters
from jaxts.dfa.constraints import with_remainder
from jaxts.dfa.designs import Family, family_of
from jaxts.filters.linear import evaluate

NOISE = np.random.default_rng(0).normal(size=200)
Y, TARGET = np.convolve(NOISE, [1, 0.6, 0.3])[:200], filters.henderson(13)


@dataclass(frozen=True)
class Geometric:
    """Weights ``a r^k``. The ratio r is estimated unless it is given."""

    length: int
    ratio: float | None = None


@family_of.register(Geometric)
class GeometricFamily(Family):
    def __init__(self, design):
        self.length = self.columns = design.length
        self.ratio, self.is_linear = design.ratio, design.ratio is not None

    def check(self, plan, demands, inputs):
        if plan.differencing or plan.hybrid or demands.constraints or inputs > 1:
            raise ValueError("geometric filters take no constraints")

    def size(self, problem):
        return 1 if self.is_linear else 2

    def starts(self, problem):
        return jnp.array([[0.3, 0.5]])

    def taps(self, point):
        return point[:1, None] * (self.ratio or point[1]) ** jnp.arange(self.length)

    def quotients(self, point, problem):
        return evaluate(self.taps(point), problem.goal.frequencies)

    def build(self, point, problem):
        return filters.Finite(with_remainder(self.taps(point), problem)[0])


@pytest.mark.parametrize("ratio", [None, 0.5])
def test_a_new_family_is_fitted_to_its_least_criterion(ratio):
    def weights(point):
        return point[0] * (ratio or point[1]) ** np.arange(8)

    criterion = jax.jit(lambda taps: dfa.criterion(filters.Finite(taps), Y, TARGET).value)
    options = {"xatol": 1e-8, "fatol": 1e-14}
    best = optimize.minimize(
        lambda point: criterion(weights(point)), [0.2, 0.7], method="Nelder-Mead", options=options
    )
    fit = dfa.fit(Y, TARGET, Geometric(8, ratio))
    assert fit.status == Status.OK
    assert_allclose(fit.criterion, best.fun, rtol=1e-9)
    assert_allclose(fit.filter.weights, weights(best.x), atol=1e-6)


def test_a_family_refuses_what_it_cannot_do():
    with pytest.raises(ValueError, match="take no constraints"):
        dfa.fit(Y, TARGET, Geometric(8), hybrid=True)


@pytest.mark.parametrize("function", [dfa.fit, dfa.infer, dfa.cross_validate, dfa.fit_composed])
def test_a_design_without_a_family_is_refused(function):
    @dataclass(frozen=True)
    class Lookalike:
        pairs: int = 2
        length: int = 8

    with pytest.raises(TypeError, match=r"design is .*Lookalike.*pass dfa.MovingAverage"):
        function(Y, TARGET, Lookalike())
