"""The report, used in headless Chromium as a reader would use it."""

import pandas as pd
import pytest
from selenium.webdriver import ActionChains, Keys

from jaxts.plot.report import page
from jaxts.plot.views import view_of
from jaxts.reading.text import printable
from tests.plot import browser as chromium
from tests.plot.samples import COMMANDS, ODD_NAMES, collection_of, data, details_of

pytestmark = pytest.mark.skipif(
    not (chromium.CHROMIUM and chromium.DRIVER), reason="needs chromium and chromedriver on PATH"
)
MANY = data([*ODD_NAMES, *(f"s{number}" for number in range(7, 120))])
NAMES = ".series th"


class Reader:
    def __init__(self, browser, folder):
        self.browser, self.file = browser, folder / "report.html"

    def open(self, command, frame, source="sales.csv", **settings):
        collection = collection_of(frame)
        view = view_of(command, collection, details_of(command, frame))
        self.file.write_bytes(page(view, collection, source, settings))
        self.browser.get(self.file.as_uri())

    def find(self, selector):
        return self.browser.find_element("css selector", selector)

    def texts(self, selector):
        script = "return [...document.querySelectorAll(arguments[0])].map(one => one.textContent)"
        return self.browser.execute_script(script, selector)

    def press(self, *keys):
        ActionChains(self.browser, duration=0).send_keys(*keys).perform()


@pytest.fixture(scope="module")
def browser():
    with chromium.start() as started:
        yield started


@pytest.fixture
def reader(browser, tmp_path):
    yield Reader(browser, tmp_path)
    assert browser.get_log("browser") == []
    assert browser.execute_script("return performance.getEntriesByType('resource')") == []


def test_sorting_paging_and_searching(reader):
    reader.open("outliers", MANY, alpha=0.05, order=(0, 1, 1), period=None)
    assert reader.texts("#facts dd")[:2] == [
        "sales.csv: 120 monthly series, 2015-01-01 to 2018-12-01: 5,760 values, 0 missing.",
        "jaxts outliers alpha: 0.05 order: 0,1,1",
    ]
    assert reader.texts(NAMES)[:2] == ["s119", "s115"]

    largest_tstat = reader.find("#series > thead th:nth-child(4) button")
    largest_tstat.click()
    assert reader.texts(NAMES)[:4] == ["s119", "s118", "s117", "s115"]
    largest_tstat.click()
    assert reader.texts(".series td:nth-child(4)")[:4] == ["6.00", "7.00", "8.00", "10.00"]
    reader.find("#next").send_keys(Keys.ENTER, Keys.ENTER, Keys.ENTER)
    assert reader.texts("#count") == ["101–120 of 120 series"]
    assert set(reader.texts(".series td:nth-child(4)")) == {""}

    reader.find("#series > thead button").click()
    reader.find("#search").send_keys("S11")
    assert reader.texts(NAMES) == ["s11", *(f"s{number}" for number in range(110, 120))]
    reader.press("x")
    assert (reader.texts(NAMES), reader.texts("#count")) == ([], ["No series matches."])


def test_a_series_opens_and_is_read_by_keyboard(reader):
    reader.open("outliers", MANY)
    # Past the three buttons and the three headings.
    reader.find("#search").send_keys("s42")
    reader.press(Keys.TAB * 7, Keys.ENTER)
    assert reader.texts(".opened tbody td:nth-child(-n + 2)") == [
        *("2015-11-01", "AO"),
        *("2016-09-01", "LS"),
    ]
    assert len(reader.texts(".chart .mark")) == 2

    reader.press(Keys.TAB, Keys.HOME, Keys.RIGHT * 10)
    row = MANY[MANY["unique_id"] == "s42"].iloc[10]
    date, observed, cleaned, kind = reader.texts(".readout")[0].split(" · ")
    assert (date, kind) == ("2015-11-01", "additive outlier (AO)")
    values = [float(text.split()[1]) for text in (observed, cleaned)]
    assert values == pytest.approx([row["y"], row["cleaned"]], rel=1e-5)
    reader.press("++")
    assert len(reader.texts(".chart .mark")) == 1
    reader.press(Keys.ESCAPE)
    assert len(reader.texts(".chart .mark")) == 2
    reader.find(".series").click()
    assert reader.texts(".opened") == []


def test_names_stay_text(reader):
    reader.open("outliers", data(ODD_NAMES), ODD_NAMES[1], id=ODD_NAMES[2])
    reader.find("#open-all").click()
    assert sorted(reader.texts(NAMES)) == sorted(map(printable, ODD_NAMES))
    assert reader.browser.title == reader.texts("h1")[0] == f"Outliers in {ODD_NAMES[1]}"
    assert [len(reader.texts(tag)) for tag in ("script", "img", ".chart")] == [2, 0, 7]
    reader.find("#search").send_keys("<img")
    assert reader.texts(NAMES) == [ODD_NAMES[2]]


@pytest.mark.parametrize("command", COMMANDS)
def test_every_command_charts_every_series(reader, command):
    times = {
        "read": range(48),
        "trend": pd.date_range("2020-10-24", periods=48, freq="h", tz="Europe/Paris"),
        "monitor": pd.date_range("1850-01-01", periods=48, freq="D"),
    }.get(command, pd.date_range("2000-01-01", periods=48, freq="QS"))
    reader.open(command, data(["a", "b", "c"], times))
    reader.find("#open-all").click()
    assert len(reader.texts(".opened .chart")) == (9 if command == "adjust" else 3)
    label = {"read": "20", "trend": "2020-10-25", "monitor": "1850-01-"}.get(command, "2004")
    assert any(text.startswith(label) for text in reader.texts(".opened .chart text"))
    assert "NaN" not in reader.find("main").get_attribute("innerHTML")
