import pytest

from jaxts.arima import Model
from jaxts.tables.models import ModelOptions
from jaxts.tables.runner import padded_length


def model(calendar_period, observations, order=None, seasonal=None, period=None, mean=None):
    return ModelOptions.checked(order, seasonal, period, mean).model(calendar_period, observations)


def test_defaults():
    assert model(12, 36) == Model((0, 1, 1), (0, 1, 1, 12))
    assert model(1, 100) == Model((0, 1, 1))


def test_only_the_default_season_is_dropped_for_a_short_series():
    assert model(12, 35) == Model((0, 1, 1), (0, 0, 0, 12))
    assert model(12, 35, seasonal=(0, 1, 1)) == Model((0, 1, 1), (0, 1, 1, 12))


def test_the_period_can_be_set_or_switched_off():
    quarterly = Model((0, 1, 1), (0, 1, 1, 4))
    assert model(1, 50, period=4) == model(12, 50, seasonal=(0, 1, 1, 4)) == quarterly
    assert model(12, 50, period=1) == Model((0, 1, 1))
    assert model(12, 50, seasonal=(0, 0, 0)) == Model((0, 1, 1), (0, 0, 0, 12))


def test_only_a_model_without_differences_has_a_mean():
    assert model(1, 50, order=(1, 0, 0)).mean
    assert not model(12, 50, order=(1, 0, 0)).mean
    assert not model(1, 50, order=(1, 0, 0), mean=False).mean


@pytest.mark.parametrize(
    "options",
    [
        {"order": (1, 1)},
        {"order": "0,1,1"},
        {"order": (0, -1, 1)},
        {"seasonal": (0, 1.5, 1)},
        {"period": 0},
        {"seasonal": (0, 1, 1, 4), "period": 12},
    ],
)
def test_bad_options_are_named(options):
    with pytest.raises(ValueError, match=next(iter(options))):
        model(12, 50, **options)


def test_lengths_share_few_buckets():
    buckets = {length: padded_length(length) for length in range(1, 2000)}
    assert all(bucket >= length for length, bucket in buckets.items())
    assert len(set(buckets.values())) <= 7
    assert buckets[66] == buckets[144]
    assert 16_414 <= padded_length(16_414) <= 1.25 * 16_414
