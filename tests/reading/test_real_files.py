"""Statistical offices' downloads, against facts that were worked out without this reader."""

import json

import pandas as pd
import pytest

from jaxts import tables
from jaxts.reading import read_collection
from tests.support.shared import shared_file

EXPORTS = [
    *("ons_mgsx.csv", "ons_mgdp.csv", "eurostat_ei_hppi_q.tsv", "eurostat_une_rt_m.xlsx"),
    *("bundesbank_usd_eur_daily.csv", "destatis_61111-0002_de.csv", "destatis_61111-0002_en.csv"),
    *("insee_births_monthly.csv", "worldbank_inflation_wide.csv", "fred_DGS10_daily.csv"),
]


def first_day(period):
    return pd.Period(period).start_time


def check(table, facts):
    values = table.pivot(index="ds", columns="unique_id", values="y")
    assert len(table) == values.size
    assert values.shape == (facts["n_periods"], facts["n_series"])
    assert values.isna().sum().sum() == facts["n_missing"]
    assert values.isna().all().sum() == facts["n_empty_series"]
    for rows, ends in ((values, "period"), (values.dropna(how="all"), "observed")):
        assert rows.index[0] == first_day(facts[f"first_{ends}"])
        assert rows.index[-1] == first_day(facts[f"last_{ends}"])
    for spot in facts["spot_values"]:
        assert values.loc[first_day(spot["period"]), spot["series"]] == spot["value"]


@pytest.mark.filterwarnings("ignore::jaxts.tables.SeriesWarning")
@pytest.mark.parametrize("name", EXPORTS)
def test_exports(name):
    facts = json.loads(shared_file("data/exports/expected.json").read_bytes())["files"][name]
    path = shared_file(f"data/exports/{name}")
    check(tables.read(path), facts)
    for other in facts.get("other_frequencies", ()):
        check(tables.read(path, frequency=other["frequency"]), other)
    if weekdays := facts.get("weekdays_only"):
        check(tables.read(path, frequency="business-daily"), facts | weekdays)


@pytest.mark.parametrize(
    ("name", "arguments"),
    [
        ("fred/fred_md_current.csv", {"skiprows": [1], "date_format": "%m/%d/%Y"}),
        ("fx/eurofxref-hist.zip", {"usecols": range(42)}),
        ("returns/french.csv", {}),
        *((f"fred/{code}.csv", {}) for code in ("CURRCIR", "CPIAUCNS", "UNRATENSA", "RSXFSN")),
    ],
)
def test_data_sets_agree_with_pandas_told_their_form(name, arguments):
    path = shared_file(f"data/{name}")
    expected = pd.read_csv(path, index_col=0, parse_dates=True, dtype=str, **arguments)
    expected = expected.astype(object).astype(float).set_axis(pd.to_datetime(expected.index))
    found = pd.DataFrame(
        {one.name: pd.Series(one.values, one.dates) for one in read_collection(path).series}
    )
    assert found.count().sum() == expected.count().sum()
    # The unit of the dates depends on the version of pandas.
    assert found.loc[expected.index].set_axis(expected.index).equals(expected)
