import matplotlib
import pytest
from matplotlib import pyplot


@pytest.fixture(autouse=True)
def _no_window():
    matplotlib.use("agg")
    pyplot.close("all")  # Doctests leave theirs open.
    yield
    pyplot.close("all")
