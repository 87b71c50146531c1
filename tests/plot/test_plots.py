"""The plot functions draw the numbers that they are given."""

import io
import sys
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure
from numpy.testing import assert_allclose, assert_array_equal

from jaxts import decompose, dfa, factor, filters, montecarlo, outliers, plot
from jaxts.plot.styles import STYLES, curve_styles
from jaxts.tables.wording import kind_words
from tests.plot.samples import MONTHS, ODD_NAMES, data, details_of, in_polars

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
FRAME = data(list("abcd"))


def drawn(ax):
    return {line.get_label(): (line.get_xdata(), line.get_ydata()) for line in ax.lines}


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def estimate(value):
    value = np.asarray(value)
    return montecarlo.Estimate(value, value / 10, np.full(value.shape, 99), np.zeros(value.shape))


@pytest.mark.parametrize("convert", [lambda details: details, in_polars])
def test_outliers_are_marked_by_kind_on_the_callers_axes(convert):
    own, ax = FRAME[FRAME["unique_id"] == "d"], Figure().subplots()
    assert plot.outliers(convert(details_of("outliers", FRAME)), "d", ax=ax) is ax
    lines = drawn(ax)
    assert_array_equal(lines["observed"][1], own["y"])
    for kind, period in (("AO", 10), ("LS", 20), ("TC", 30)):
        dates, heights = lines[f"{kind_words()[kind]} ({kind})"]
        assert (list(dates), list(heights)) == ([MONTHS[period]], [own["y"].iloc[period]])
        assert lines["cleaned"][1][period] == own["cleaned"].iloc[period]
    assert np.isnan(lines["cleaned"][1][:9]).all()
    assert not pyplot.get_fignums()


def test_an_outlier_in_a_repeated_hour_is_marked_once():
    hours = pd.date_range("2020-10-24 14:00", periods=24, freq="h", tz="UTC")
    details = details_of("outliers", data(["a", "b"], hours.tz_convert("Europe/Paris")))
    dates, _ = drawn(plot.outliers(details, "b"))["additive outlier (AO)"]
    assert list(dates) == [pd.Timestamp("2020-10-25 02:00")]


def test_a_detection_is_drawn_by_its_place_in_the_batch():
    y = np.array([[1.0, 1, 1, 1], [2, 2, 9, 9]])
    index, kind = np.array([[-1, -1], [2, -1]]), np.array([[-1, -1], [outliers.Kind.LS, -1]])
    found = SimpleNamespace(index=index, kind=kind, cleaned=np.minimum(y, 2))
    lines = drawn(plot.outliers(found, 1, y=y, times=MONTHS[:4].to_period()))
    assert list(lines["level shift (LS)"][0]) == [MONTHS[2]]
    assert list(drawn(plot.outliers(found, 0, y=y))) == ["observed"]

    in_logs = SimpleNamespace(index=index, cleaned=np.log(found.cleaned), is_log=np.ones(2, bool))
    assert_allclose(drawn(plot.outliers(in_logs, 1, y=y))["cleaned"][1], [np.nan, 2, 2, 2])
    shared_dates = SimpleNamespace(index=index[1], cleaned=found.cleaned)
    assert list(drawn(plot.outliers(shared_dates, 0, y=y))["additive outlier (AO)"][0]) == [2]


def test_components_get_an_axes_each_and_the_calendar_only_where_it_matters():
    details = details_of("adjust", FRAME)
    table = details.components.assign(calendar=(FRAME["unique_id"] == "b") * 0.5)
    axes = plot.components(replace(details, components=table), "b")
    assert [ax.get_ylabel() for ax in axes] == ["", "seasonal", "calendar", "irregular"]
    assert_array_equal(drawn(axes[1])["seasonal"][1], table["seasonal"][48:96])
    assert legend(axes[0]) == ["observed", "adjusted", "trend", "additive outlier (AO)"]
    assert len(plot.components(table, "a")) == 3

    parts = decompose.Components(*np.arange(12.0).reshape(4, 3), status=np.array(0))
    axes = plot.components(parts, y=pd.Series([1.0, 2, 3], MONTHS[:3]))
    assert_array_equal(drawn(axes[2])["irregular"][0], MONTHS[:3])
    assert_array_equal(drawn(axes[2])["irregular"][1], parts.irregular)


def test_a_final_trend_is_aligned_by_date_and_gets_its_own_turns():
    details = details_of("trend", data(["a"], MONTHS[:8]))
    lines = drawn(plot.trend(details, final=pd.Series([1.0, 3, 2], MONTHS[3:6])))
    assert_array_equal(lines["final trend"][1], [np.nan] * 3 + [1, 3, 2] + [np.nan] * 2)
    turns = [list(lines[key][0]) for key in ("peak signalled", "trough signalled", "final peak")]
    assert turns == [[MONTHS[2]], [MONTHS[5]], [MONTHS[4]]]
    adjusted = details_of("adjust", data(["a"]))
    lines = drawn(plot.trend(details.trend, final=adjusted))
    assert_array_equal(lines["final trend"][1], adjusted.components["trend"][:8])


def test_forecasts_and_checks_show_their_intervals():
    details = details_of("forecast", FRAME)
    ax, ahead = plot.forecast(details, "a"), details.forecasts[:3]
    assert_array_equal(drawn(ax)["forecast"][1][-3:], ahead["mean"])
    assert set(ax.collections[0].get_paths()[0].vertices[:, 1]) == {*ahead.lower, *ahead.upper}
    lines = drawn(plot.monitor(details_of("monitor", FRAME), "b"))
    assert (list(lines["outlier"][0]), len(lines["as expected"][0])) == ([MONTHS[-1]], 2)


def test_a_filter_is_drawn_against_its_target_and_the_periodogram():
    mean, delay = filters.finite([0.5, 0.5]), filters.finite([0.0, 1.0])
    spectrum = dfa.Spectrum(np.array([0, 1.0, 2]), np.array([99.0, 4, 1]), 5, 0)
    ax = plot.amplitude({"_mean": SimpleNamespace(filter=mean)}, delay, spectrum)
    frequencies, heights = drawn(ax)["_mean"]
    assert_allclose(heights, np.cos(frequencies / 2), atol=1e-12)
    assert legend(ax) == ["_mean", "target", "periodogram"]
    assert [list(stem[1]) for stem in ax.collections[0].get_segments()] == [[1, 1], [2, 0.25]]
    assert_allclose(drawn(plot.time_shift(mean, delay))["target"][1], 1)


def test_factor_plots_take_details():
    details = in_polars(details_of("factors", FRAME))
    bars = plot.scree(details).containers
    assert [[bar.get_height() for bar in group] for group in bars] == [[0.5, 0.2], [0.1]]
    (ax,) = plot.factors(details, 1)
    assert_array_equal(drawn(ax)["factor 1"][1], details.factors["factor_1"])
    ax = plot.jump_map(details)
    dates, rows = drawn(ax)["jump of its own"]
    names = [ax.get_yticklabels()[row].get_text() for row in rows]
    assert (names, list(dates)) == (list("bccddd"), list(MONTHS[[10, 10, 20, 10, 20, 30]]))


def test_factor_plots_take_array_results():
    share = np.array([[0, 0.5, 0.6], [0, 0.25, 0.75]])
    (bars,) = plot.scree(factor.Criteria(*[share] * 6, np.zeros(2)), panel=1).containers
    assert [bar.get_height() for bar in bars] == [0.25, 0.5]
    values = np.array([[1.0, 2, 3]])
    bounds = factor.Interval(values, values - 1, values + 1)
    (ax,) = plot.factors(factor.Intervals(SimpleNamespace(factors=values), bounds, bounds, bounds))
    assert set(ax.collections[0].get_paths()[0].vertices[:, 1]) == {0, 1, 2, 3, 4}
    jumps = np.array([[5.0, 0, 7], [0, 0, 7]])
    lines = drawn(plot.jump_map(factor.Correction(jumps, jumps, jumps, jumps.all(0), np.zeros(2))))
    assert [list(part) for part in lines["common jump"]] == [[2, 2], [0, 1]]


def test_each_other_setting_of_a_sweep_gets_a_curve():
    designs = tuple({"shift": s, "length": n, "fixed": 1} for s in (1.0, 0.0) for n in (10, 40))
    sweep = montecarlo.Sweep(designs, tuple(map(estimate, (0.5, 0.9, 0.06, 0.05))))
    ax = plot.power(sweep, "shift", alpha=0.05)
    assert legend(ax) == ["length 10", "length 40", "nominal level 0.05"]
    assert ax.lines[1].get_xydata().tolist() == [[0, 0.05], [1, 0.9]]
    with pytest.raises(ValueError, match="varies \\('shift', 'length'\\)"):
        plot.power(sweep)

    ax = plot.size({"t": estimate([0.02, 0.08]), "z": estimate([0.01, 0.05])}, [0.01, 0.05])
    assert legend(ax) == ["t", "z", "exact size"]
    assert ax.lines[0].get_xydata().tolist() == [[0.01, 0.02], [0.05, 0.08]]
    assert plot.power(estimate([0.1, 0.7]), [2, 3]).lines[0].get_xdata().tolist() == [2, 3]


def test_names_are_drawn_letter_for_letter():
    details = details_of("outliers", data(ODD_NAMES))
    figure = Figure()
    left, right = figure.subplots(1, 2)
    plot.outliers(details, ODD_NAMES[3], ax=left)
    plot.jump_map(details, ax=right)
    picture = io.StringIO()
    # A missing glyph would warn, and the unclosed fraction would not parse as mathematics.
    with pyplot.rc_context({"svg.fonttype": "none"}):
        figure.savefig(picture, format="svg")
    assert picture.getvalue().count(f">{ODD_NAMES[3]}</text>") == 2
    assert r">red\x1b[31m\nline\u202e</text>" in picture.getvalue()


def test_nothing_depends_on_colour_alone():
    assert len({STYLES[kind].marker for kind in kind_words()}) == len(kind_words())
    assert len({(style.marker, style.dashes) for style in curve_styles(20)}) == 20


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda d: plot.outliers(d), ValueError, "there are 4 series; pass .* 'a', 'b'"),
        (lambda d: plot.outliers(d, "z"), ValueError, "no series is 'z'"),
        (lambda d: plot.outliers(d.outliers), TypeError, "details=True"),
        (lambda d: plot.outliers(d, "a", y=[1]), ValueError, "only for array results"),
        (lambda d: plot.outliers(d, "a", ax=3), TypeError, "pass matplotlib axes"),
        (lambda d: plot.trend(np.ones((2, 5))), ValueError, "such as series=0"),
        (lambda d: plot.trend(np.ones(5), y=np.ones(4)), ValueError, "4 and 5 periods"),
        (lambda d: plot.trend(np.ones(5), times=MONTHS), ValueError, "48 times for 5"),
        (lambda d: plot.size(estimate([0.1, 0.2]), [0.1]), ValueError, "one for each entry"),
        (lambda d: plot.power({"raw": np.ones(3)}), TypeError, "rejection_rate"),
    ],
)
def test_a_wrong_argument_names_the_cure(call, error, message):
    with pytest.raises(error, match=message):
        call(details_of("outliers", FRAME))


@pytest.mark.parametrize("name", sorted(set(plot.__all__) - {"size"}))
def test_a_wrong_result_is_a_type_error(name):
    with pytest.raises(TypeError, match="; pass "):
        getattr(plot, name)("sales.csv")


def test_a_missing_matplotlib_names_the_extra(monkeypatch):
    details = details_of("outliers", FRAME)
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    with pytest.raises(ImportError, match=r'pip install "\.\[plot\]"'):
        plot.outliers(details, "a")
