"""`regarima` against closed forms, and the jobs against it."""

from dataclasses import replace
from importlib import resources

import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from jaxts import Status, arima, regarima, tables
from tests.support.models import AIRLINE
from tests.tables.samples import planted

DEMO = resources.files("jaxts.cli") / "data" / "unemployment.csv"
DATA = planted()
Y, TIME = DATA.to_numpy().T, np.arange(120)
SPEC = regarima.Spec(model=AIRLINE)
OPTIONS = {"order": (0, 1, 1), "seasonal": (0, 1, 1), "calendar": "none"}


def padded(y):
    """Give series the length of the jobs', whose programs they then share."""
    return np.pad(y, [(0, 0)] * (y.ndim - 1) + [(0, 160 - y.shape[-1])], constant_values=np.nan)


def listed(fit):
    return [
        [(int(date), int(kind)) for date, kind in zip(dates, kinds, strict=True) if date >= 0]
        for dates, kinds in zip(*np.atleast_2d(fit.outliers.index, fit.outliers.kind), strict=True)
    ]


def by_series(table, column):
    return table[column].to_numpy().reshape(len(Y), -1)


@pytest.fixture(scope="module")
def fitted():
    return regarima.fit(padded(Y), SPEC)


def test_the_planted_logs_and_outliers_are_found(fitted):
    assert_array_equal(fitted.is_log, [False, True, False, False])
    assert listed(fitted) == [[], [(30, 0)], [(60, 2)], [(90, 0)]]
    assert_allclose(fitted.outliers.size[1:, 0], [0.3, 15, -15], rtol=0.15)


@pytest.mark.parametrize("is_automatic", [False, pytest.param(True, marks=pytest.mark.slow)])
def test_the_jobs_give_the_numbers_of_the_array_functions(is_automatic):
    options = {"order": "auto", "calendar": "none"} if is_automatic else OPTIONS
    fit = regarima.fit(Y, regarima.Spec(12) if is_automatic else SPEC)
    models = tables.fit(DATA, **options)
    assert list(models["model"]) == [str(fit.selection.model(row)) for row in range(len(Y))]
    assert_allclose(models["loglik"], fit.loglik, rtol=1e-8)
    ahead, table = (
        regarima.forecast(fit, 5, level=0.8),
        tables.forecast(DATA, 5, level=0.8, **options),
    )
    for name in ("mean", "lower", "upper"):
        assert_allclose(by_series(table, name), getattr(ahead, name), rtol=1e-6)
    parts, table = regarima.adjust(fit), tables.adjust(DATA, **options)
    for name in ("adjusted", "trend", "seasonal", "irregular"):
        assert_allclose(by_series(table, name), getattr(parts, name), rtol=1e-6, atol=1e-5)


def test_every_job_finds_the_same_model_and_outliers_in_real_series():
    data, options = tables.read(DEMO), OPTIONS | {"details": True}
    first = tables.fit(data, **options)
    assert len(first.outliers) > 5
    for job in (tables.outliers, tables.adjust, lambda data, **o: tables.forecast(data, 1, **o)):
        other = job(data, models=True, **options)
        assert other.outliers.equals(first.outliers)
        assert other.models.equals(first.models)


def test_a_regressor_that_is_dropped_leaves_no_trace(fitted):
    fit = regarima.fit(padded(Y), SPEC, padded(1.0 * (TIME == 47)))
    dropped = ~np.asarray(fit.selection.regressors[:, 0])
    assert dropped.sum() >= 3
    for name in ("cleaned", "loglik", "is_log"):
        assert_allclose(getattr(fit, name)[dropped], getattr(fitted, name)[dropped], rtol=1e-9)


def test_effects_go_to_their_components_and_into_the_forecasts():
    x = np.stack([np.random.default_rng(0).normal(size=123), np.arange(123) >= 70])
    spec = replace(SPEC, log="no", components=("calendar", "trend"))
    fit = regarima.fit(padded(Y[0] + [8, 20] @ x[:, :120]), spec, padded(x[:, :120]))
    assert_allclose(fit.beta, [8, 20], rtol=0.1)
    parts = regarima.adjust(fit)
    assert_allclose(parts.calendar[:120], fit.beta[0] * x[0, :120], atol=1e-10)
    assert_allclose(parts.trend[70] - parts.trend[69], fit.beta[1], atol=1)
    future = x[:, 120:]
    shift = regarima.forecast(fit, 3, future).mean - regarima.forecast(fit, 3, 0 * future).mean
    assert_allclose(shift, fit.beta @ future)
    lacking = regarima.forecast(fit, 3, future * [1, np.nan, 1])
    assert (lacking.status, *np.isnan(lacking.mean)) == (Status.BAD_REGRESSOR, 0, 1, 0)


@pytest.mark.parametrize(
    ("call", "complaint"),
    [
        (lambda _: regarima.fit(Y, AIRLINE), "pass a regarima.Spec"),
        (lambda _: regarima.Spec(4, AIRLINE), "period is 4"),
        (lambda _: regarima.Spec(model=AIRLINE, order=(1, 1, 0)), "either it or them"),
        (lambda _: regarima.Spec(log=True), "log"),
        (lambda _: regarima.Spec(mean="no"), "pass True, False"),
        (lambda _: regarima.Spec(components="trend"), "a tuple or a list"),
        (lambda _: regarima.Spec(kinds=["XO"]), "choose among AO"),
        (lambda _: regarima.Spec(kinds=[7]), "choose among AO"),
        (lambda _: regarima.fit(Y, replace(SPEC, components=["trend"])), "each of the 0"),
        (lambda _: regarima.fit(Y, SPEC, missing="some"), "missing"),
        (lambda _: regarima.forecast(arima.Model(), 3), "result of regarima.fit"),
        (lambda fit: regarima.forecast(fit, 3, np.ones(3)), "has 0 regressors"),
        (lambda fit: regarima.adjust(fit, "stl"), "method"),
        (lambda fit: regarima.update(fit, Y), "the whole series"),
        (lambda fit: regarima.update(fit, padded(Y), "all"), "refresh"),
    ],
)
def test_bad_arguments_are_named(fitted, call, complaint):
    with pytest.raises((TypeError, ValueError), match=complaint):
        call(fitted)


def test_a_callers_jit_holds_only_the_engines_that_missing_asks_for():
    def size(missing):
        return len(jax.jit(lambda y: arima.fit(y, AIRLINE, missing=missing)).lower(Y).as_text())

    assert 2 * size("none") < size(None)


def test_series_that_break_the_promise_of_missing_fail_and_say_why():
    y = np.where(np.array([[-1], [119], [50]]) == TIME, np.nan, Y[:3])
    for missing, refused in (("none", [0, 1, 1]), ("ends", [0, 0, 1])):
        fit = arima.fit(y, AIRLINE, missing=missing)
        assert_array_equal(fit.status, np.multiply(refused, Status.HAS_GAPS))
        assert_array_equal(np.isnan(fit.loglik), refused)


@pytest.fixture(scope="module")
def earlier():
    return regarima.fit(padded(Y[:, :108]), SPEC)


class TestUpdate:
    """A year of new values, with a spike in it."""

    LONGER = padded(Y + 25 * (TIME == 114) * np.array([[1], [0], [1], [1]]))

    def test_fixed_keeps_all_and_has_the_likelihood_of_those_parameters(self, earlier):
        held = regarima.update(earlier, self.LONGER, "fixed")
        assert listed(held) == listed(earlier)
        assert_array_equal(held.params.ma, earlier.params.ma)
        noise = self.LONGER[2] - earlier.outliers.size[2, 0] * padded(1.0 * (TIME >= 60))
        params = jax.tree.map(lambda leaf: leaf[2], earlier.params)
        assert_allclose(held.loglik[2], arima.loglik(noise, AIRLINE, params), rtol=1e-9)

    def test_current_replaces_the_new_values_by_their_forecasts(self, earlier):
        held = regarima.update(earlier, self.LONGER, "current")
        assert listed(held)[0] == [(date, 0) for date in range(108, 120)]
        expected = regarima.forecast(earlier, 12).mean
        assert_allclose(held.cleaned[0, 108:120], expected[0], rtol=1e-8)
        assert_allclose(held.cleaned[1, 108:120], expected[1], rtol=1e-8)

    def test_current_has_room_for_all_values_that_take_the_place_of_padding(self):
        held = regarima.update(regarima.fit(padded(Y[:, :90]), SPEC), self.LONGER, "current")
        assert (held.status[0], len(listed(held)[0])) == (Status.OK, 30)

    def test_an_exact_pattern_is_held_until_a_value_breaks_it(self):
        y = np.array([[5.0], [5], [7], [7]]) + TIME * np.array([[0], [0], [1], [1]])
        earlier, expected = (
            regarima.fit(padded(y[:, :118]), replace(SPEC, log="no")),
            [5, 5, 127, 127],
        )
        y[1::2, 118:] = 500, 30
        current, fixed = (regarima.update(earlier, padded(y), one) for one in ("current", "fixed"))
        assert_allclose(regarima.forecast(current, 1).mean[:, 0], expected)
        assert_allclose(regarima.forecast(fixed, 1).mean[:, 0], [5, np.nan, 127, np.nan])
        assert_array_equal(fixed.status[1::2], Status.BAD_PARAMS)

    def test_coefficients_is_the_fit_with_the_earlier_outliers_as_regressors(self, earlier):
        refitted = regarima.update(earlier, self.LONGER, "coefficients")
        assert listed(refitted) == listed(earlier)
        plain = arima.fit(self.LONGER[2, :120], AIRLINE, regressors=1.0 * (TIME >= 60)[None])
        assert_allclose(refitted.loglik[2], plain.loglik, atol=1e-6)
        assert_allclose(refitted.outliers.size[2, 0], plain.beta[0], rtol=1e-4)

    def test_outliers_searches_the_end_and_model_the_whole(self, earlier):
        revised = self.LONGER + 25 * padded(1.0 * (TIME == 20))
        assert listed(regarima.update(earlier, revised, "outliers"))[2] == [(60, 2), (114, 0)]
        for policy in ("model", "complete"):
            found = listed(regarima.update(earlier, revised, policy))
            assert found[2] == [(20, 0), (60, 2), (114, 0)]
