import jax
import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose

from jaxts import Status, factor, tables
from jaxts.reading.frames import load
from jaxts.tables.factoring.panel import build_panel
from tests.factor.panels import draw
from tests.support.shared import shared_file

MONTHS = pd.date_range("2010-01-01", periods=80, freq="MS")


def growth():
    x, loadings, factors = draw(0, 24, 80, 2, noise=0.5)
    x[:, 30] += 40 * loadings[:, 0]
    x[5, 50] = 90
    return pd.DataFrame(x.T / 100, MONTHS).add_prefix("s"), factors


def test_the_job_finds_factors_and_jumps_and_names_what_it_leaves_out():
    rates, truth = growth()
    levels = np.exp(rates.cumsum()).assign(flat=2.0, empty=np.nan, negative=-np.arange(80.0))
    with pytest.warns(tables.SeriesWarning) as caught:
        found = tables.factors(levels, transform="logdiff", details=True)
    assert [str(one.message).split(":")[0] for one in caught] == [
        f"series '{name}'" for name in ("flat", "empty", "negative")
    ]
    assert found.series["status"][-3:].tolist() == ["CONSTANT", "ALL_MISSING", "NOT_POSITIVE"]
    assert list(found.factors) == ["ds", "factor_1", "factor_2"]
    assert (found.factors["ds"] == MONTHS[1:]).all()
    estimate = np.delete(found.factors.iloc[:, 1:].assign(one=1).to_numpy(), 29, 0)
    assert (np.linalg.lstsq(estimate, np.delete(truth.T[1:], 29, 0))[1] < 0.03 * 78).all()
    assert found.common_jumps[["ds", "kind"]].to_numpy().tolist() == [[MONTHS[30], "factor"]]
    alone = found.jumps[found.jumps["kind"] == "idiosyncratic"]
    assert alone[["unique_id", "ds"]].to_numpy().tolist() == [["s5", MONTHS[50]]]
    assert_allclose(alone["size"], 0.9, atol=0.01)
    assert found.variance["kept"].sum() == found.count == 2

    frame = pl.DataFrame(
        {"ds": MONTHS[1:].to_numpy(), **{name: rates[name].to_numpy()[1:] for name in rates}}
    )
    same = tables.factors(frame, details=True)
    assert_allclose(same.factors["factor_1"], found.factors["factor_1"], atol=1e-8)
    assert isinstance(same.jumps, pl.DataFrame)


def test_a_jitted_analysis_gives_the_numbers_of_the_job():
    rates, _ = growth()
    rates.iloc[:6, 3] = np.nan
    job = tables.factors(rates, details=True)
    # Under jit the counts are data, and padding must change nothing.
    x = np.pad(rates.to_numpy().T, [(0, 9), (0, 5)], constant_values=np.nan)
    found, empty = (jax.jit(factor.analyze)(panel) for panel in (x, x * np.nan))
    assert (found.count, found.status, empty.status) == (job.count, Status.OK, Status.ALL_MISSING)
    assert not np.any(found.fit.factors[job.count :])
    assert_allclose(found.fit.factors[: job.count, :80].T, job.factors.iloc[:, 1:], atol=1e-7)
    assert_allclose(found.r2[:24], job.loadings["r2"], rtol=1e-7)
    assert_allclose(found.criteria.icp2[1:9], job.variance["icp2"], rtol=1e-7)
    assert np.isnan(found.criteria.icp2[9:]).all()
    assert_allclose(found.correction.jumps[found.correction.jumps != 0], job.jumps["size"], 1e-7)
    tested = job.common_jumps[["size", "pvalue"]].iloc[0]
    assert_allclose([found.size[30], found.pvalue[30]], tested, rtol=1e-6)


def test_trending_levels_are_warned_of():
    rates, _ = growth()
    with pytest.warns(UserWarning, match="look like levels"):
        tables.factors((rates + 1).cumsum(), count=2, keep_jumps=True)


def test_the_seven_codes_follow_their_definitions(tmp_path):
    x = np.exp(draw(0, 1, 80, 0)[0][0] / 9)
    rows = [
        f"{date:%m/%d/%Y}," + ",".join([str(value)] * 7)
        for date, value in zip(MONTHS, x, strict=True)
    ]
    path = tmp_path / "codes.csv"
    path.write_text("\n".join(["sasdate,a,b,c,d,e,f,g", "Transform:,1,2,3,4,5,6,7", *rows]))
    level = pd.Series(x)
    log = np.log(level)
    expected = [
        level,
        level.diff(),
        level.diff().diff(),
        log,
        log.diff(),
        log.diff().diff(),
        level.pct_change().diff(),
    ]
    assert_allclose(build_panel(load(path)[0].series, "auto").values, expected, atol=1e-12)


def test_a_return_spans_a_holiday_and_another_frequency_is_left_out():
    days = pd.bdate_range("2024-01-01", periods=60).delete(20)
    wide = pd.DataFrame({"a": np.arange(59.0) ** 2, "b": np.arange(59.0) ** 3}, days)
    long = wide.rename_axis("ds").reset_index().melt("ds", var_name="unique_id", value_name="y")
    monthly = pd.DataFrame({"unique_id": "m", "ds": MONTHS, "y": np.sin(np.arange(80))})
    panel = build_panel(load(pd.concat([long, monthly]))[0].series, "diff")
    assert_allclose(panel.values, wide.diff().iloc[1:].T)
    assert "monthly" in panel.members[2].remark


def test_weeks_line_up_whatever_day_dates_them():
    weeks = [pd.date_range("2024-01-05", periods=20, freq=day) for day in ("W-FRI", "W-SAT")]
    parts = [
        pd.DataFrame({"unique_id": name, "ds": ds, "y": np.arange(20.0) ** 2})
        for name, ds in zip("ab", weeks, strict=True)
    ]
    assert_allclose(
        build_panel(load(pd.concat(parts))[0].series, "none").values, [np.arange(20) ** 2] * 2
    )


def test_bad_tables_and_options_name_their_cure():
    rates, _ = growth()
    with pytest.raises(tables.TableError, match="two or more series"):
        tables.factors(rates[["s0"]])
    with pytest.raises(ValueError, match="at most 2"):
        tables.factors(rates.iloc[:, :3], count=3)
    with pytest.raises(ValueError, match="logdiff"):
        tables.factors(rates, transform="growth")


@pytest.mark.slow
def test_the_swiss_franc_jumps_and_2020_leaves_the_count_alone():
    with pytest.warns(tables.SeriesWarning, match="EEK"):
        found = tables.factors(
            shared_file("data/fx/eurofxref-hist.zip"), transform="logdiff", details=True
        )
    jump, value = (
        rows[(rows["unique_id"] == "CHF") & (rows["ds"] == "2015-01-15")].iloc[0]
        for rows in (found.jumps, found.components)
    )
    assert_allclose([value["y"], jump["size"] + value["cleaned"]], np.log(1.028 / 1.201))
    assert jump["tstat"] < -50
    path = shared_file("data/fred/fred_md_current.csv")
    before, whole = (tables.factors(path, until=until, details=True) for until in ("2019", None))
    assert before.count == whole.count
    assert abs(before.factors["factor_1"].corr(whole.factors["factor_1"])) > 0.99
