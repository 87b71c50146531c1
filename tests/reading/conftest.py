import pytest

from jaxts.reading import ReadOptions, read_collection


@pytest.fixture
def collect(tmp_path):
    """Read text or bytes as a file. In text, " / " ends a line."""

    def collect(content, regressors=(), **options):
        path = tmp_path / "data"
        is_bytes = isinstance(content, bytes)
        path.write_bytes(content if is_bytes else content.replace(" / ", "\n").encode())
        return read_collection(path, regressors, ReadOptions(**options))

    return collect


@pytest.fixture
def read(collect):
    """Return each series' first date, frequency and values, with None for missing ones."""

    def read(content, **options):
        return {
            series.name: (
                str(series.dates[0]).removesuffix("T00:00:00.000000").removesuffix(":00.000000"),
                str(series.frequency),
                [None if value != value else value for value in series.values.tolist()],
            )
            for series in collect(content, **options).series
        }

    return read
