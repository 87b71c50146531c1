"""The closed forms against the minimisation problems that define them."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from jaxts.filters.henderson import henderson_weights, musgrave_weights


def constrained_minimum(quadratic, linear, constraints, values):
    """Minimise ``w'Qw - 2 l'w`` subject to ``Cw = v``."""
    zeros = np.zeros((len(values), len(values)))
    system = np.block([[quadratic, constraints.T], [constraints, zeros]])
    return np.linalg.solve(system, np.concatenate([linear, values]))[: len(linear)]


@pytest.mark.parametrize("length", [5, 7, 9, 13, 23])
def test_henderson_is_the_smoothest_filter_that_passes_a_quadratic(length):
    third = np.diff(np.pad(np.eye(length), ((3, 3), (0, 0))), 3, axis=0)
    powers = np.vander(np.arange(length) - length // 2, 3, increasing=True).T
    expected = constrained_minimum(third.T @ third, np.zeros(length), powers, [1, 0, 0])
    assert_allclose(henderson_weights(length), expected, atol=1e-12)


@pytest.mark.parametrize(("length", "ratio"), [(5, 0.001), (9, 1.0), (13, 3.5), (23, 4.5)])
def test_musgrave_is_revised_least_on_a_noisy_line(length, ratio):
    # Unit normal noise changes by 2 / sqrt(pi) on average.
    line = 2 / np.sqrt(np.pi) / ratio * (np.arange(length) - length // 2)
    moments = np.eye(length) + np.outer(line, line)
    for future in range(length // 2 + 1):
        known = length // 2 + 1 + future
        linear = (moments @ henderson_weights(length))[:known]
        expected = constrained_minimum(moments[:known, :known], linear, np.ones((1, known)), [1])
        assert_allclose(musgrave_weights(length, future, ratio), expected, atol=1e-9)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((12, 0, 1.0), "odd"),
        ((1, 0, 1.0), "3 or more"),
        ((13, 7, 1.0), "at most 6"),
        ((13, 0, 0.0), "above 0"),
    ],
)
def test_bad_arguments_say_what_to_pass(arguments, message):
    with pytest.raises(ValueError, match=message):
        musgrave_weights(*arguments)
