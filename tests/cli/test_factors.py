import io

import pandas as pd

from tests.tables.test_factor_job import MONTHS, growth


def test_factors_and_further_tables_are_written(jaxts):
    growth()[0][1:].assign(flat=1).to_csv("data.csv", index_label="date")
    run = jaxts("factors", "data.csv", "--jumps", "jumps.csv", "--loadings", "loadings.csv")
    assert run.code == 0
    assert list(pd.read_csv(io.StringIO(run.out))) == ["ds", "factor_1", "factor_2"]
    assert "series 'flat': left out: it is constant" in run.err
    assert "2 factors (by icp2) in 24 series" in run.err
    assert "a factor jumped at 1." in run.err
    assert set(pd.read_csv("jumps.csv")["ds"]) == {f"{MONTHS[30]:%F}", f"{MONTHS[50]:%F}"}
    assert len(pd.read_csv("loadings.csv")) == 24


def test_one_series_has_no_factors(jaxts):
    growth()[0][["s0"]].to_csv("data.csv", index_label="date")
    run = jaxts("factors", "data.csv")
    assert (run.code, run.out) == (1, "")
    assert "two or more series" in run.err
