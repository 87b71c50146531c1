"""Programs on dataframes and shell scripts, as a user of the release wrote them.

Each command repeats the options of a function before it, and so compiles nothing more.
"""

import io

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

from jaxts import tables
from jaxts.cli import main
from tests.released.columns import assert_columns, assert_tables
from tests.tables.samples import MONTHS, PLANTED, planted

pytestmark = pytest.mark.filterwarnings("error::jaxts.tables.SeriesWarning")

TIME = np.arange(120)
SEASON = 10 * np.sin(TIME * np.pi / 6)
PRICE = np.random.default_rng(5).normal(size=120)
# At this critical value no rule for the search raises a false alarm.
STRICT = {"critical": 5.0}
EFFECTS = {"order": (0, 1, 1), "log": "no", "regressors": "price", "calendar": "td1"}
EFFECT_FLAGS = "--order 0,1,1 --log no --regressors price --calendar td1 --keep-effects"


@pytest.fixture
def shell(tmp_path, monkeypatch, capfd):
    """Run a command line beside `sales.csv`, without a compile cache, and read what it prints."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "not-a-folder").touch()
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "not-a-folder"))
    planted().to_csv("sales.csv", index_label="month")

    def run(line):
        code = main(line.split())
        out, err = capfd.readouterr()
        assert code == 0, err
        return pd.read_csv(io.StringIO(out)) if out else None

    return run


def events(table):
    months = pd.to_datetime(table["ds"]).dt.strftime("%Y-%m")
    return list(zip(table["unique_id"], months, table["kind"], strict=True))


def wide(table, column):
    return table.pivot(index="ds", columns="unique_id", values=column)


def assert_same(printed, table):
    """A command prints the table of its function."""
    text = pd.read_csv(io.StringIO(table.to_csv(index=False)))
    assert_frame_equal(printed, text, check_dtype=False, rtol=1e-6)


def priced():
    """A long table of two series, on which a unit of the price has an effect of 4."""
    series = planted()[["shift", "spike"]].add(4 * PRICE, axis=0).assign(price=PRICE)
    return series.reset_index(names="ds").melt(["ds", "price"], None, "unique_id", "y")


def test_reading(shell):
    table = tables.read("sales.csv")
    assert_columns("read", table)
    assert_allclose(wide(table, "y"), planted())
    assert_same(shell("read sales.csv"), table)


def test_outliers(shell):
    found = tables.outliers(planted(), **STRICT, models=True, details=True)
    assert_tables("outliers", found, "outliers", "cleaned", "series", "models")
    assert events(found.outliers) == PLANTED
    assert found.outliers["scale"].tolist() == ["log", "level", "level"]
    assert_allclose(found.outliers["size"], [0.3, 15, -15], rtol=0.25)
    assert found.series["status"].tolist() == ["OK"] * 4
    assert found.series["outliers"].tolist() == [0, 1, 1, 1]
    assert found.models["transform"].tolist() == ["none", "log", "none", "none"]
    assert set(found.models["model"]) == {"ARIMA(0,1,1)(0,1,1)[12]"}
    removed = wide(found.cleaned, "observed") - wide(found.cleaned, "y")
    assert not removed["calm"].any()
    assert_allclose(removed["shift"], found.outliers["size"][1] * (TIME >= 60), atol=1e-9)

    printed = shell("outliers sales.csv --critical 5 --cleaned clean.csv --models models.csv")
    assert_same(printed, found.outliers)
    assert_same(pd.read_csv("clean.csv"), found.cleaned)
    assert_same(pd.read_csv("models.csv"), found.models)
    shell("outliers sales.csv --critical 5 -o found.json")
    assert_columns("outliers.outliers", pd.read_json("found.json"))
    assert events(pd.read_json("found.json")) == PLANTED


def test_polars_and_a_series_that_fails():
    frame = planted().assign(empty=np.nan).reset_index(names="ds")
    with pytest.warns(tables.SeriesWarning, match="'empty'"):
        found = tables.outliers(pl.from_pandas(frame), **STRICT, details=True)
    assert isinstance(found.outliers, pl.DataFrame)
    assert events(found.outliers.to_pandas()) == PLANTED
    assert found.series["status"].to_list() == ["OK"] * 4 + ["ALL_MISSING"]
    assert found.series["processed"].to_list() == [True] * 4 + [False]


def test_spikes_without_a_model():
    found = tables.outliers(planted()[["spike"]], method="seasonal", log="no", details=True)
    assert_tables("seasonal", found, "outliers", "cleaned", "series")
    assert events(found.outliers) == PLANTED[2:]


def test_a_panel():
    y = 50 - 2 * PRICE + np.random.default_rng(0).normal(size=(4, 120))
    y[1, 30] += 12
    frame = pd.DataFrame(y.T, MONTHS, list("abcd")).assign(price=PRICE)
    options = {"order": (1, 0, 0), "fractional": False, "kinds": ["AO"], "regressors": "price"}
    found = tables.outliers(frame, method="panel", **options, **STRICT, details=True)
    assert_tables("panel", found, "outliers", "cleaned", "series", "coefficients")
    assert events(found.outliers) == [("b", "2012-07", "AO")]
    assert_allclose(found.coefficients.set_index("term")["estimate"]["price"], -2, atol=0.2)


def test_adjustment(shell):
    found = tables.adjust(planted(), **STRICT, models=True, details=True)
    assert_tables("adjust", found, "components", "series", "outliers", "models")
    assert events(found.outliers) == PLANTED
    assert found.series["mode"].tolist() == ["additive", "multiplicative", "additive", "additive"]
    y, adjusted, trend, seasonal, irregular = (
        wide(found.components, name) for name in ("y", "adjusted", "trend", "seasonal", "irregular")
    )
    assert_allclose((trend * seasonal * irregular)["growth"], y["growth"])
    assert_allclose((adjusted * seasonal)["growth"], y["growth"])
    for name in ("calm", "shift", "spike"):
        assert_allclose((trend + seasonal + irregular)[name], y[name], atol=1e-9)
        assert_allclose((adjusted + seasonal)[name], y[name], atol=1e-9)
        assert np.std(seasonal[name] - SEASON) < 0.7
    assert_allclose(trend["shift"].diff().iloc[60], 15, atol=3)
    assert_allclose(irregular["spike"].iloc[90], -15, atol=3)

    assert_same(shell("adjust sales.csv --critical 5 --summary each.csv"), found.components)
    assert_same(pd.read_csv("each.csv"), found.series)


def test_adjustment_with_effects():
    found = tables.adjust(priced(), **EFFECTS, **STRICT, keep_effects=True)
    assert_columns("adjust with effects", found)
    assert found["calendar"].any()
    assert_allclose(found["trend"] + found["seasonal"] + found["irregular"], found["y"], atol=1e-9)
    assert_allclose(np.polyfit(PRICE, wide(found, "irregular")["shift"], 1)[0], 4, atol=0.4)


def test_forecasts_with_a_regressor(shell):
    data = priced()
    past = data.assign(y=data["y"].where(data["ds"] < MONTHS[-6]))
    found = tables.forecast(
        past, 6, level=0.9, **EFFECTS, **STRICT, keep_effects=True, models=True, details=True
    )
    assert_tables("forecast", found, "forecasts", "history", "outliers", "series", "models")
    assert found.level == 0.9
    assert events(found.outliers) == PLANTED[1:]
    assert_allclose(found.models["effect_price"], 4, atol=0.4)
    mean, lower, upper = (wide(found.forecasts, name) for name in ("mean", "lower", "upper"))
    assert mean.index.tolist() == MONTHS[-6:].tolist()
    assert_allclose(mean, wide(data, "y")[-6:], atol=4)
    assert_allclose(upper - mean, mean - lower)
    # The noise has a standard deviation of 1, and the level wanders a little.
    assert_allclose((upper - mean).iloc[0], 1.66 * 1.2, rtol=0.25)

    past.to_csv("past.csv", index=False)
    printed = shell(f"forecast past.csv --steps 6 --level 0.9 --critical 5 {EFFECT_FLAGS}")
    assert_same(printed, found.forecasts)


def test_models_are_saved_and_new_values_checked(shell):
    data = priced()
    data.loc[119, "y"] += 12
    past, new = data[data["ds"] < MONTHS[-6]], data[data["ds"] >= MONTHS[-6]]
    fitted = tables.fit(past, save="a.npz", **EFFECTS, **STRICT, keep_effects=True, details=True)
    assert_tables("fit", fitted, "outliers", "cleaned", "series", "models")
    assert events(fitted.outliers) == PLANTED[1:]
    orders = fitted.models[["p", "d", "q", "seasonal_p", "seasonal_d", "seasonal_q"]]
    assert orders.to_numpy().tolist() == [[0, 1, 1, 0, 1, 1]] * 2
    found = tables.monitor(new, "a.npz", details=True)
    assert_tables("monitor", found, "checks", "series")
    assert found.checks["outlier"].tolist() == [False] * 5 + [True] + [False] * 6

    past.to_csv("past.csv", index=False)
    new.to_csv("new.csv", index=False)
    assert_same(shell(f"fit past.csv --save b.npz --critical 5 {EFFECT_FLAGS}"), fitted.models)
    assert_same(shell("monitor new.csv --models b.npz"), found.checks)
    assert_same(shell("monitor new.csv --models a.npz --only-outliers"), found.checks[5:6])


def test_trends(shell):
    found = tables.trend(planted(), fit_until="2016-12", details=True)
    assert_tables("trend", found, "trend", "series")
    assert np.std((wide(found.trend, "trend")["calm"] - planted()["calm"] + SEASON)[24:]) < 1.5
    assert set(found.trend["turning_point"].dropna()) == {-1, 0, 1}
    found.save_filters("filters.json")
    assert_same(shell("trend sales.csv --fit-until 2016-12"), found.trend)
    assert_same(shell("trend sales.csv --filter filters.json"), found.trend)


def test_factors(shell):
    random = np.random.default_rng(0)
    # Equal shares of noise, since ICp2 counts too many factors where a few series are all noise.
    angles, factors = np.linspace(0, np.pi, 24), random.normal(size=(2, 120))
    loadings = 1.5 * np.column_stack([np.cos(angles), np.sin(angles)])
    x = loadings @ factors + 0.5 * random.normal(size=(24, 120))
    x[:, 30] += 40 * loadings[:, 0]
    x[5, 50] = 90
    frame = pd.DataFrame(x.T, MONTHS).add_prefix("s")
    found = tables.factors(frame, details=True)
    files = ("loadings", "variance", "jumps", "common_jumps")
    assert_tables("factors", found, "factors", *files, "components", "series")
    assert (found.count, found.criterion) == (2, "icp2")
    assert found.common_jumps["ds"].tolist() == [MONTHS[30]]
    assert ("s5", "2014-03", "idiosyncratic") in events(found.jumps)
    estimate = np.delete(found.factors[["factor_1", "factor_2"]].assign(one=1).to_numpy(), 30, 0)
    assert (np.linalg.lstsq(estimate, np.delete(factors.T, 30, 0))[1] < 0.05 * 119).all()

    frame.to_csv("panel.csv", index_label="month")
    flags = " ".join(f"--{name.replace('_', '-')} {name}.csv" for name in files)
    assert_same(shell(f"factors panel.csv {flags}"), found.factors)
    for name in files:
        assert_same(pd.read_csv(f"{name}.csv"), getattr(found, name))


def test_exit_codes(shell):
    pd.DataFrame({"y": [1.0, 2.0]}).to_csv("short.csv", index=False)
    assert main(["outliers", "short.csv"]) == 1
    assert main(["outliers", "absent.csv"]) == 2
    assert main(["forecast", "sales.csv"]) == 2
