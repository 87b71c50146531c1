"""A procedure gives the same results whether the host steers or JAX traces it."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from jaxts.core import cores
from jaxts.core.stages import Widths, each, only, over_series, pick, repeat, stage, until_settled
from tests.support.programs import compiling

WIDTHS = Widths(lanes=4, chunk=4, series_bytes=8)
# Sequence A006577 of the OEIS.
COLLATZ = [0, 1, 7, 2, 5, 8, 16, 3, 19, 6, 14, 9]


@stage()
def advance(value):
    return jnp.where(value % 2, 3 * value + 1, value // 2)


def count_steps(start):
    def step(_data, state, number, _running):
        value = advance(state[0])
        return (value, number + 1), value > 1

    return repeat(step, (), (start, (0 * start).astype(np.int32)), start > 1)[1]


def both_ways(procedure, *arguments, ranks=None):
    def run(*arguments):
        return over_series(procedure, arguments, ranks or [0] * len(arguments), WIDTHS)

    steered, traced = run(*arguments), jax.jit(run)(*arguments)
    assert isinstance(steered, jax.Array)
    assert_allclose(steered, traced, rtol=1e-14, strict=True)
    return steered


@pytest.mark.parametrize("threads", [1, 3])
def test_each_series_repeats_as_often_as_it_needs(threads, monkeypatch):
    monkeypatch.setattr(cores, "core_count", lambda: threads)
    starts = np.tile(np.arange(1, 13), (25, 1))
    assert_array_equal(both_ways(count_steps, starts), np.tile(COLLATZ, (25, 1)))
    assert both_ways(count_steps, np.array(27)) == 111
    assert both_ways(count_steps, starts[:0]).shape == (0, 12)


def test_a_stage_compiles_once_for_all_batches_and_threads(monkeypatch):
    monkeypatch.setattr(cores, "core_count", lambda: 4)
    halve = stage()(lambda x: x / 2)
    with compiling() as names:
        for size in (300, 1, 7):
            found = over_series(lambda x: halve(halve(x)), [np.arange(size) * 4.0], [0], WIDTHS)
            assert_array_equal(found, np.arange(size))
    assert len(names) == 1


def test_a_rare_branch_is_compiled_when_a_series_takes_it():
    negate = stage()(lambda x: -x)

    def magnitude(x):
        return only(x < 0, negate, x, otherwise=x, rare=True)

    with compiling() as names:
        assert_array_equal(both_ways(magnitude, np.array([1.0, 2])), [1, 2])
        assert not names
        assert_array_equal(both_ways(magnitude, np.array([1.0, -2])), [1, 2])
        assert len(names) == 1


def test_the_best_of_several_options_is_picked_for_each_series():
    distance, lowest = stage()(lambda a, b: jnp.abs(a - b)), stage()(lambda x: jnp.argmin(x))

    def nearest(options, x):
        return pick(options, lowest(each(distance, options, x)))

    found = both_ways(nearest, np.array([0.0, 5, 10]), np.array([4.0, 11, -3]), ranks=[1, 0])
    assert_array_equal(found, [5, 10, 0])


def test_attempts_go_on_until_each_series_has_settled():
    @stage()
    def newton(square, root):
        better = (root + square / root) / 2
        return better, better, jnp.abs(better - root) > 1e-12 * root

    squares = np.array([1.0, 2, 1e6])
    assert_allclose(both_ways(lambda x: until_settled(newton, x, x), squares), np.sqrt(squares))
