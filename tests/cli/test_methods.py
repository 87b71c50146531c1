"""``jaxts outliers --method seasonal`` and ``--method panel``, and the same in `tables`."""

import io

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose

from jaxts import tables
from tests.tables.samples import MONTHS, planted

OPTIONS = {"method": "panel", "order": (1, 0, 0), "fractional": False, "kinds": ["AO", "LS"]}
FLAGS = ["--method", "panel", "--order", "1,0,0", "--fractional", "no", "--kinds", "AO,LS"]


def long_panel():
    price, ads, noise = np.random.default_rng(0).normal(size=(3, 4, 120))
    y = 50 - 2 * price + ads + noise
    y[1, 30] += 9
    y[2, 60:] -= 5
    columns = {"sales": y.ravel(), "Price": price.ravel(), "ads": ads.ravel()}
    table = pd.DataFrame(
        {"shop": np.repeat(list("abcd"), 120), "date": np.tile(MONTHS, 4), **columns}
    )
    return table.drop(index=[0, 1, 200]).sample(frac=1, random_state=0)


def test_a_panel_gives_its_outliers_and_its_coefficients(jaxts):
    long_panel().to_csv("panel.csv", index=False)
    run = jaxts(
        "outliers", "panel.csv", *FLAGS, "--regressors", "price,ads", "--coefficients", "c.csv"
    )
    assert run.code == 0
    assert pd.read_csv(io.StringIO(run.out)).iloc[:, :3].to_numpy().tolist() == [
        ["b", "2012-07-01", "AO"],
        ["c", "2015-01-01", "LS"],
    ]
    table = pd.read_csv("c.csv")
    assert table["term"].tolist() == ["price", "ads", "ar1", "variance"]
    assert np.all(abs(table["estimate"] - [-2, 1, 0, 1]) < 3 * table["stderr"])
    assert "price" in run.err
    assert "Model ARIMA(1,0,0)" in run.err
    assert "nan" not in run.err.split()


def test_a_missing_regressor_costs_one_value_and_is_named():
    table = long_panel()
    table.loc[5, "ads"] = np.nan
    frame = pl.DataFrame({name: column.to_numpy() for name, column in table.items()})
    with pytest.warns(tables.SeriesWarning, match="'a': a regressor is missing.*2010-06-01"):
        details = tables.outliers(frame, regressors=["Price", "ads"], details=True, **OPTIONS)
    assert details.series["processed"].all()
    assert_allclose(details.cleaned["y"][3], table.loc[5, "sales"])
    assert_allclose(details.series["effect"], 50, atol=0.5)


def test_an_extreme_regressor_is_named_and_makes_no_outlier():
    table = long_panel()
    table.loc[9, ["ads", "sales"]] += 1e5
    with pytest.warns(tables.SeriesWarning, match="slope of 'ads' rests mostly on one value"):
        found = tables.outliers(table, regressors=table.columns[3:], **OPTIONS)
    assert found["unique_id"].tolist() == ["b", "c"]


def test_a_trending_panel_is_differenced_and_each_series_judged_by_its_own_variance():
    steps = np.random.default_rng(1).normal(1, 1, (120, 4)) * [1, 1, 3, 30]
    wide = pd.DataFrame(steps.cumsum(0), MONTHS, list("abcd"))
    wide.iloc[50, 0] += 12
    with pytest.warns(tables.SeriesWarning, match="takes differences"):
        found = tables.outliers(wide, method="panel", variance="unit")
    assert found[["unique_id", "kind"]].to_numpy().tolist() == [["a", "AO"]]
    # In a random walk, an AO's size has the variance of half a step.
    assert_allclose(found["tstat"], found["size"] * np.sqrt(2) / steps[:, 0].std(), rtol=0.1)


def test_an_absorbed_regressor_is_explained(jaxts):
    long_panel().assign(ads=1).to_csv("panel.csv", index=False)
    run = jaxts("outliers", "panel.csv", *FLAGS, "--regressors", "price,ads")
    assert (run.code, run.out) == (1, "")
    assert "fixed effects" in run.err


def test_the_seasonal_method_finds_spikes_on_each_series_own_scale(jaxts):
    planted()[["calm", "growth", "spike"]].assign(empty=None).to_csv("data.csv", index_label="date")
    run = jaxts("outliers", "data.csv", "--method", "seasonal")
    found = pd.read_csv(io.StringIO(run.out))
    assert found[["unique_id", "ds", "scale"]].to_numpy().tolist() == [
        ["growth", "2012-07-01", "log"],
        ["spike", "2017-07-01", "level"],
    ]
    assert_allclose(found["size"], [0.3, -15], rtol=0.25)
    assert "\nPR test, period 12: " in run.err
    assert "Not processed: 1 ALL_MISSING." in run.err


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--method", "seasonal", "--regressors", "ads"], "does not apply"),
        (["--method", "panel", "--regressors", "tax"], "no column 'tax'"),
        (["--method", "panel", "--regressors", "ads,y"], "cannot be a regressor"),
        (["--method", "seasonal", "--kinds", "LS"], "finds only AO"),
        (["--method", "seasonal", "--order", "1,0,0"], "does not apply"),
        (["--method", "panel", "--coefficients", "panel.csv"], "write over the input"),
    ],
)
def test_options_that_cannot_apply_are_refused(jaxts, flags, message):
    long_panel().rename(columns={"sales": "y"}).to_csv("panel.csv", index=False)
    run = jaxts("outliers", "panel.csv", *flags)
    assert run.code == 2
    assert message in run.err
