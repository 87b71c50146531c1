"""The released columns of each table. New ones may only follow them."""

import json
from pathlib import Path

COLUMNS = json.loads(Path(__file__).with_name("columns.json").read_text(encoding="utf-8"))


def assert_columns(name, table):
    assert list(table.columns)[: len(COLUMNS[name])] == COLUMNS[name]


def assert_tables(job, details, *fields):
    for field in fields:
        assert_columns(f"{job}.{field}", getattr(details, field))
