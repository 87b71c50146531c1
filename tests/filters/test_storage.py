"""Saved filters come back whole, and damaged files are refused."""

from pathlib import Path

import jax
import numpy as np
import pytest
from numpy.testing import assert_array_equal

from jaxts import filters

VERSION_1 = Path(__file__).parent / "data" / "version-1.json"
EVERY_KIND = {
    "finite": filters.finite([[1 / 3, np.nan], [0.1, 0.2]], lead=1, differencing=(1, 12)),
    "single": filters.finite(np.float32([0.1, 0.9])),
    "recursive": filters.recursive([0.3, 0.1], [1, -0.6], differencing=(1,)),
    "multivariate": filters.Multivariate(np.arange(6.0).reshape(2, 3)),
    "trend": filters.ideal_trend(0.3, 0.4),
    "product": filters.compose(filters.band_pass(0.2, 1.0), filters.seasonal_adjustment(12)),
    "smooth": filters.hodrick_prescott(1600),
}


def assert_same(actual, expected):
    assert jax.tree.structure(actual) == jax.tree.structure(expected)
    for ours, theirs in zip(jax.tree.leaves(actual), jax.tree.leaves(expected), strict=True):
        assert_array_equal(ours, theirs, strict=True)


def test_every_kind_comes_back_bit_for_bit(tmp_path):
    filters.save(tmp_path / "all.json", EVERY_KIND, metadata={"note": "é"})
    assert_same(filters.load(tmp_path / "all.json"), EVERY_KIND)
    assert filters.load_metadata(tmp_path / "all.json") == {"note": "é"}


def test_a_file_of_version_1_still_opens():
    assert_same(filters.load(VERSION_1), EVERY_KIND)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"version": 1', '"version": 2', "upgrade jaxts"),
        ("jaxts.filter", "other", "not a whole filter file"),
        ('"metadata"', "", "not a whole filter file"),
        ('"kind": "band"', '"kind": "comb"', "'comb' is missing or unknown"),
        ('"lead": 1', '"lead": -1', "lead is -1"),
        ('"shape": [2, 2]', '"shape": [2, 3]', "is damaged"),
        ("0.3, 0.1", '"0.3", 0.1', "other than numbers"),
    ],
)
def test_a_damaged_file_is_refused(tmp_path, old, new, message):
    (tmp_path / "bad.json").write_text(VERSION_1.read_text().replace(old, new))
    with pytest.raises(ValueError, match=message):
        filters.load(tmp_path / "bad.json")


def test_a_failed_save_keeps_the_earlier_file(tmp_path):
    (path := tmp_path / "kept.json").write_text("earlier")
    with pytest.raises(TypeError, match=r"filters\.truncate"):
        filters.save(path, lambda frequencies: frequencies)
    assert path.read_text() == "earlier"
