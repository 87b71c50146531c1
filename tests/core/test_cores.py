"""Queues and threads change how a batch is run, and never its results."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from numpy.testing import assert_array_equal

from jaxts.core import cores
from jaxts.core.queueing import repeat


def collatz_steps(start, width, spy=lambda: None):
    def step(factor, state, number, _running):
        jax.debug.callback(spy)
        value = jnp.where(state[0] % 2, factor * state[0] + 1, state[0] // 2)
        return (value, number + 1), value > 1

    return repeat(step, jnp.array(3), (start, jnp.int32(0)), start > 1, width)[1]


@pytest.mark.parametrize("width", [3, 20])
def test_a_queue_gives_each_series_its_own_loop(width):
    # Sequence A006577 of the OEIS.
    known = [0, 1, 7, 2, 5, 8, 16, 3, 19, 6, 14, 9]
    steps = jax.vmap(lambda start: collatz_steps(start, width))
    assert_array_equal(steps(jnp.arange(1, 13)), known)
    assert_array_equal(jax.vmap(steps)(jnp.arange(1, 13).reshape(2, 6)).ravel(), known)
    assert collatz_steps(jnp.array(27), width) == 111


def test_finished_series_give_up_their_places():
    turns = []
    starts = jnp.array([4, 1, 1, 1, 1, 4, 1, 1])
    jax.vmap(lambda start: collatz_steps(start, 2, lambda: turns.append(1)))(starts)
    jax.effects_barrier()
    assert len(turns) == 2


def test_threads_take_the_callers_precision_and_pass_errors_on(monkeypatch):
    monkeypatch.setattr(cores, "core_count", lambda: 2)
    with jax.enable_x64(False):
        types = list(cores.in_threads(lambda n: jnp.zeros(n).dtype, range(9)))
    assert types == [np.float32] * 9
    with pytest.raises(ZeroDivisionError):
        list(cores.in_threads(lambda n: 1 / n, range(-9, 9)))
