"""The whole search: what it finds, what it reports, and how it fails."""

from dataclasses import replace

import chex
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import benchmarks.series
from jaxts import Status, arima, outliers, regarima
from jaxts.arima import Model, Params
from tests.support import dense
from tests.support.models import AIRLINE, AIRLINE_PARAMS, events, row, with_missing

LENGTH, BATCH = 120, 32
DATES = np.arange(LENGTH)
PLANTED = [("AO", 20), ("LS", 55), ("TC", 90)]


def airline(seed, count=None):
    return dense.simulate(np.random.default_rng(seed), AIRLINE, AIRLINE_PARAMS, LENGTH, count)


def effect(planted, model=AIRLINE, params=AIRLINE_PARAMS):
    return sum(dense.outlier_column(kind, date, LENGTH, model, params) for kind, date in planted)


def detect_each(series, **settings):
    """Run the airline model, always on one shape and layout, so that it compiles once."""
    batch = airline(99, BATCH)
    batch[-1, 0], batch[: len(series)] = np.nan, series
    found = outliers.detect(batch, AIRLINE, **settings)
    return [row(found, number) for number in range(len(series))]


@pytest.mark.parametrize(
    ("model", "truth", "planted"),
    [
        (
            Model((1, 1, 0), (0, 0, 0, 12), mean=True),
            Params(ar=[0.6], mean=0.5),
            [*PLANTED[:2], ("IO", 70), ("TC", 90), ("SLS", 35)],
        ),
        pytest.param(
            Model(fractional=True, mean=True),
            Params(d=0.3, mean=7.0),
            PLANTED,
            marks=pytest.mark.slow,
        ),
    ],
    ids=["all kinds", "fractional"],
)
def test_results_equal_dense_gls_with_and_without_gaps(model, truth, planted):
    rng = np.random.default_rng(0)
    x = rng.normal(size=LENGTH)
    y = dense.simulate(rng, model, truth, LENGTH) + 15 * effect(planted, model, truth) + 2 * x
    batch = np.stack([y, with_missing(y, [1, 22, 40, 41, 42, 100])])
    kinds = [kind for kind, _ in planted]
    results = outliers.detect(batch, model, kinds, critical=5.0, regressors=x)
    for number, series in enumerate(batch):
        found, used = row(results, number), slice(len(planted))
        assert found.status == Status.OK
        assert events(found) == sorted(planted, key=lambda event: event[1])
        params = found.fit.params
        columns = [dense.outlier_column(*event, LENGTH, model, params) for event in events(found)]
        beta, errors, _ = dense.gls(
            series, [*columns, x, dense.drift(model, LENGTH)], model, params
        )
        assert_allclose(found.size[used], beta[used], rtol=1e-8)
        assert_allclose(found.tstat[used], (beta / errors)[used], rtol=1e-8)
        assert_allclose([*found.fit.beta, params.mean], beta[-2:], rtol=1e-8)

        noise = series - beta[used] @ np.array(columns) - beta[-2] * x
        assert_allclose(found.fit.loglik, dense.loglik(noise, model, params), rtol=0, atol=1e-8)
        noise[np.isnan(series)] = dense.fill(noise, model, params)[0]
        assert_allclose(found.cleaned, noise + beta[-2] * x, atol=1e-7)


def test_gaps_among_the_first_seasons_are_interpolated_exactly():
    y = with_missing(airline(1), [1, 4, 13, 16, 60, 118])
    unseen_month = with_missing(y, slice(7, None, 12))
    found = outliers.detect(np.stack([y, unseen_month]), AIRLINE, "AO", critical=6.0)
    filled = dense.fill(y, AIRLINE, row(found.fit.params, 0))[0]
    assert_allclose(found.cleaned[0][np.isnan(y)], filled, atol=1e-8)
    assert_array_equal(np.isnan(found.cleaned[1]), DATES % 12 == 7)


def test_the_model_is_fitted_jointly_with_the_outliers():
    y = airline(2) + 9 * effect(PLANTED)
    (found,) = detect_each([y])
    columns = [dense.outlier_column(*event, LENGTH, AIRLINE, None) for event in events(found)]
    joint = arima.fit(y, AIRLINE, regressors=columns)
    chex.assert_trees_all_close(found.fit.params, joint.params, rtol=1e-5)
    chex.assert_trees_all_close(found.fit.stderr, joint.stderr, rtol=1e-5)
    assert_allclose([found.fit.aic, found.fit.bic], [joint.aic, joint.bic])
    assert_array_equal(found.cleaned[:20], y[:20])


def test_units_level_and_missing_ends_change_no_finding():
    y = airline(3) + 10 * effect(PLANTED)
    short = y[10:]
    ends = [np.pad(short, pads, constant_values=np.nan) for pads in [(0, 10), (7, 3)]]
    base, *scaled, left, middle = detect_each([y, 1e-9 * y, 1e9 * y, y + 1e8, *ends])
    assert set(PLANTED) <= set(events(base))
    for found in scaled:
        assert events(found) == events(base)
        assert_allclose(found.tstat, base.tstat, rtol=1e-5)
    assert events(middle) == [(kind, date + 7) for kind, date in events(left)]
    assert_array_equal(middle.tstat, left.tstat)
    assert_array_equal(np.isnan(middle.cleaned), np.isnan(ends[1]))


@pytest.mark.parametrize("date", [0, LENGTH - 1])
def test_a_spike_at_an_end_is_an_additive_outlier(date):
    for found in detect_each(airline(4, 30) + 12 * (date == DATES)):
        assert ("AO", date) in events(found)


@pytest.mark.parametrize("size", [1e3, 1e9, 9.96921e36])
def test_a_huge_error_hides_nothing(size):
    y = airline(5, 10) + 10 * effect(PLANTED[1:])
    modest, huge = (detect_each(y + spike * (DATES == 20)) for spike in (30, size))
    for expected, found in zip(modest, huge, strict=True):
        assert found.status == Status.OK
        assert events(found) == events(expected)
        assert_allclose(found.cleaned, expected.cleaned, atol=1e-3)
        assert_allclose(found.size[found.index == 20], size, atol=5, rtol=1e-12)


@pytest.mark.parametrize("size", [40, 1e4])
def test_a_crowd_of_gross_spikes_is_found(size):
    planted = [("AO", date) for date in range(4, LENGTH, 7)]
    for found in detect_each(airline(13, 30) + size * effect(planted)):
        assert set(planted) <= set(events(found))


def test_the_size_of_a_spike_does_not_choose_between_logs_and_levels():
    y = 300 + airline(14, 15)
    y = np.concatenate([y * np.where(DATES == 50, factor, 1) for factor in (1e3, 1e-3)])
    choices = regarima.fit(y, regarima.Spec(model=AIRLINE)).is_log.tolist()
    assert choices[:15] == choices[15:]


def test_many_outliers_do_not_mask_each_other():
    planted = [("AO", date) for date in range(8, 118, 11)]
    found = detect_each(airline(6, 30) + 6 * effect(planted))
    assert np.mean([event in events(one) for one in found for event in planted]) > 0.9


def test_every_reported_outlier_is_significant():
    heavy_tails = np.random.default_rng(7).standard_t(2, size=(30, LENGTH))
    for found in detect_each(airline(7, 30) + heavy_tails):
        assert np.all(np.abs(found.tstat[found.index >= 0]) >= found.critical)


def test_bad_series_get_a_status_and_leave_the_others_alone():
    good = airline(8, 8) + 9 * effect(PLANTED)
    bad = good.copy()
    bad[0], bad[1], bad[2, 9], bad[3, 20:], bad[4] = 3.0, np.nan, -np.inf, np.nan, 0.1 * DATES
    bad[5] = 2 + 5.0 * (DATES == 30) - (DATES >= 70)
    found, expected = detect_each(bad), detect_each(good)
    names = [Status(one.status).name for one in found[:5]]
    assert names == ["CONSTANT", "ALL_MISSING", "INFINITE", "TOO_SHORT", "NOISELESS"]
    for one in found[:5]:
        assert not events(one)
        assert np.isnan(one.cleaned).all()
    assert found[5].status == Status.NOISELESS
    assert events(found[5]) == [("AO", 30), ("LS", 70)]
    assert_allclose(found[5].cleaned, 2)
    chex.assert_trees_all_equal(found[6:], expected[6:])


def test_exact_patterns_keep_their_outliers_however_they_round():
    rng = np.random.default_rng(0)
    dates, sizes = rng.integers([15, 65], [55, 105], (30, 2)), rng.uniform(1, 9, (30, 2))
    y = [
        2 + a * (s == DATES) - b * (t <= DATES) for (s, t), (a, b) in zip(dates, sizes, strict=True)
    ]
    for found, (spike, shift) in zip(detect_each(y), dates, strict=True):
        assert (found.status, events(found)) == (Status.NOISELESS, [("AO", spike), ("LS", shift)])


def test_reaching_the_limit_is_a_status():
    rng = np.random.default_rng(9)
    spikes = np.zeros((2, LENGTH))
    for spiked, count in zip(spikes, (20, 23), strict=True):
        spiked[2::5][:count] = rng.permutation(30 * 1.6 ** np.arange(count))
    full, beyond = detect_each(airline(9) + spikes)
    assert len(events(full)) == len(events(beyond)) == 20
    assert [full.status, beyond.status] == [Status.OK, Status.OUTLIER_LIMIT]


def test_alpha_sets_the_critical_value():
    y = [airline(10)]
    loose, usual, strict = (detect_each(y, alpha=alpha)[0].critical for alpha in (0.2, 0.05, 0.001))
    assert loose < usual < strict
    assert abs(usual - 3.851) < 0.2  # X-13's default at this length


def test_logs_are_preferred_where_the_noise_is_proportional():
    additive = 500 + 4 * DATES + airline(11, 10) + 10 * effect(PLANTED)
    y = np.concatenate([additive, np.exp(0.02 * additive)])
    assert (
        regarima.fit(y, regarima.Spec(model=AIRLINE)).is_log.tolist() == [False] * 10 + [True] * 10
    )


def test_circulant_statistics_find_clear_events_and_refuse_gaps():
    model, truth = Model((1, 0, 0), mean=True), Params(ar=[0.5], mean=3.0)
    # The TC falls, since any rise could claim the shift's second jump, where the ends join.
    y = dense.simulate(np.random.default_rng(12), model, truth, LENGTH)
    y += 12 * (effect(PLANTED[:2]) - effect(PLANTED[2:]))
    found = outliers.detect(np.stack([y, with_missing(y, [5])]), model, statistics="circulant")
    assert events(row(found, 0)) == PLANTED
    assert_allclose(found.size[0, :3], [12, 12, -12], atol=2.5)
    assert found.status.tolist() == [Status.OK, Status.HAS_GAPS]


@pytest.mark.parametrize(
    ("settings", "advice"),
    [
        ({"kinds": ["AO", "XX"]}, "choose among AO, IO"),
        ({"kinds": ()}, "at least one"),
        ({"kinds": "SLS", "model": replace(AIRLINE, seasonal=None)}, "seasonal period"),
        ({"alpha": 5}, "between 0 and 1"),
        ({"critical": -3}, "above 0"),
        ({"decay": 1.0}, "between 0 and 1"),
        ({"max_outliers": 0}, "1 or more"),
        ({"statistics": "fft"}, "'exact' or 'circulant'"),
    ],
)
def test_wrong_argument(settings, advice):
    with pytest.raises(ValueError, match=advice):
        outliers.detect(DATES, **{"model": AIRLINE} | settings)


@pytest.mark.slow
def test_a_series_of_100_000_points():
    y = benchmarks.series.airline(np.random.default_rng(0), 1, -0.4, -0.6, 100_000)[0]
    y[30_000] += 10
    y[70_000:] -= 10
    found = outliers.detect(y, AIRLINE, alpha=0.001)
    assert found.index[:3].tolist() == [30_000, 70_000, -1]
    assert found.kind[:2].tolist() == [outliers.Kind.AO, outliers.Kind.LS]
    # Four standard errors.
    assert_allclose([*found.fit.params.ma, *found.fit.params.seasonal_ma], [-0.4, -0.6], atol=0.012)
