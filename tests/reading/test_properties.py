"""Random tables in random dialects read back exactly, and damage gives only clear errors."""

from random import Random

import numpy as np
import pytest

from jaxts.reading import delimited
from jaxts.tables import TableError
from tests.support.dialects import random_file


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("parser", ["csv", "arrow"])
def test_random_dialects_read_back(collect, monkeypatch, parser):
    if parser == "arrow":
        monkeypatch.setattr(delimited, "LARGE_BYTES", 0)
    for seed in range(200):
        content, truth = random_file(Random(f"{parser} {seed}"))
        found = {series.name: series for series in collect(content).series}
        assert sorted(found) == sorted(truth), seed
        for name, series in found.items():
            np.testing.assert_array_equal(series.dates, truth.index, str(seed))
            np.testing.assert_array_equal(series.values, truth[name], str(seed))


def damaged(random, content):
    content = bytearray(content)
    for _ in range(random.randint(1, 4)):
        start = random.randrange(len(content) + 1)
        end = start + random.choice([0, 1, 1, 1, 20, len(content)])
        noise = bytes(random.choices(b'",;\t\n -.:/09eQ[{\0\xff', k=random.randint(0, 2)))
        content[start:end] = random.choice([noise, noise, random.randbytes(3), content[:40]])
    return bytes(content)


@pytest.mark.filterwarnings("error", "ignore::jaxts.tables.SeriesWarning")
def test_damaged_bytes_give_a_table_or_a_clear_error(collect):
    messages = []
    for seed in range(150):
        random = Random(seed)
        content, _ = random_file(random)
        for _ in range(5):
            try:
                collection = collect(damaged(random, content))
            except TableError as error:
                messages.append(str(error))
            else:
                assert sum(len(series.values) for series in collection.series) < 50_000
    assert len(messages) > 300
    assert not any("\n" in message or "\x1b" in message for message in messages)
    assert all("data: " in message for message in messages)
