"""The checks that the jobs share, which come before any series is read."""

import pytest

from jaxts import tables

SAVERS = [(tables.fit, "save"), (tables.trend, "save_filter")]


@pytest.mark.parametrize(("job", "option"), SAVERS)
def test_a_file_to_save_needs_a_folder_and_is_not_the_input(job, option, tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    (tmp_path / "data.csv").touch()
    with pytest.raises(FileNotFoundError, match="its folder does not exist"):
        job(tmp_path / "data.csv", **{option: tmp_path / "absent" / "saved"})
    with pytest.raises(ValueError, match=f"{option} would write over the input"):
        job(tmp_path / "data.csv", **{option: "~/data.csv"})


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: tables.forecast(None, 1, level=95), "level is 95.*such as 0.95"),
        (lambda: tables.monitor(None, None, alpha=0), "alpha is 0.*between 0 and 1"),
        (lambda: tables.monitor(None, None, critical=float("nan")), "critical is nan.*positive"),
        (lambda: tables.factors(None, threshold=-1), "threshold is -1.*positive"),
        (lambda: tables.factors(None, count=0), "count is 0.*1 or more"),
    ],
)
def test_a_number_out_of_range_is_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()
