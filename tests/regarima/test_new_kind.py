"""A new kind of outlier is one class and one registration. Nothing else knows of this one."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from jaxts import outliers, tables
from jaxts.core.backend import cache, programs
from jaxts.outliers.kinds import REGISTERED, OutlierKind, as_kinds, register
from tests.support.models import AIRLINE
from tests.tables.samples import MONTHS, noisy_seasonal


class SlopeChange(OutlierKind):
    """ω at date s, 2ω at the next, and so on."""

    code, name, label = 5, "SC", "slope change"
    unidentified = 2

    def effect(self, lags, decay, period):
        return (lags + 1) * (lags >= 0)

    def recursion(self, decay, period):
        return [2, -1]

    trend = effect


@pytest.fixture(autouse=True)
def _registered():
    yield register(SlopeChange())
    del REGISTERED[SlopeChange.code]


RAMP = np.maximum(np.arange(120) - 109, 0)
CALM = pd.Series(noisy_seasonal(1), MONTHS, name="y")
OPTIONS = {"kinds": ["AO", "SC"], "order": (0, 1, 1), "seasonal": (0, 1, 1), "calendar": "none"}


def test_the_search_finds_it():
    found = outliers.detect(CALM + 9 * RAMP, AIRLINE, ["AO", "LS", "SC"], max_outliers=3)
    assert (found.index.tolist(), found.kind.tolist()) == ([110, -1, -1], [5, -1, -1])
    assert_allclose(found.size[0], 9, atol=0.3)
    (row,) = tables.outliers(CALM + 9 * RAMP, **OPTIONS).itertuples()
    assert (row.kind, row.ds) == ("SC", MONTHS[110])


def test_the_forecast_continues_it():
    steep, steeper = (tables.forecast(CALM + slope * RAMP, 4, **OPTIONS) for slope in (9, 12))
    assert_allclose(steeper["mean"] - steep["mean"], 3 * np.arange(11, 15), atol=1e-3)


def test_the_adjustment_gives_it_to_the_trend():
    steep, steeper = (tables.adjust(CALM + slope * RAMP, **OPTIONS) for slope in (9, 12))
    assert_allclose(steeper["trend"] - steep["trend"], 3 * RAMP, atol=1e-3)
    assert_allclose(steeper["seasonal"], steep["seasonal"], atol=1e-3)


def test_its_programs_are_not_stored_since_its_code_may_change(tmp_path, monkeypatch):
    monkeypatch.setattr(cache, "folder", lambda: tmp_path)
    assert programs._path("search", repr(as_kinds(["AO"])))
    assert programs._path("search", repr(as_kinds(["AO", "SC"]))) is None


def test_a_name_or_code_cannot_be_taken_twice():
    with pytest.raises(ValueError, match="is taken"):
        register(SlopeChange())
