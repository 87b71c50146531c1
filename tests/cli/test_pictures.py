"""``--plot`` and ``--report``, and names in the files that a spreadsheet opens."""

import csv
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

from jaxts import tables
from tests.plot.samples import ODD_NAMES, data, details_of

FRAME = data(["a", "=1+1", ODD_NAMES[0]])


@pytest.fixture
def sales(tmp_path):
    FRAME[["unique_id", "ds", "y"]].to_csv(tmp_path / "sales.csv", index=False)
    return tmp_path / "sales.csv"


@pytest.mark.parametrize(
    ("name", "start"), [("a.PNG", b"\x89PNG"), ("a.svg", b"<?xml"), ("a.pdf", b"%PDF")]
)
def test_pictures_come_beside_the_usual_output(jaxts, name, start):
    Path("odd.csv").write_text("ds,empty,lone,vast\n2020-01,,,1e308\n2020-02,,4,-1e308\n")
    assert jaxts("read", "odd.csv", "--plot", name) == jaxts("read", "odd.csv")
    assert Path(name).read_bytes().startswith(start)


@pytest.mark.parametrize("command", ["outliers", "adjust", "trend"])
def test_a_report_holds_the_settings_and_no_folder(jaxts, sales, monkeypatch, command):
    details = details_of(command, FRAME)
    monkeypatch.setattr(tables, command, lambda *_, **__: details)
    monkeypatch.setattr(f"jaxts.cli.{command}._summarise", lambda *_, **__: None)
    run = jaxts(command, sales, "--log", "no", "--decimal", "point", "--report", "page.html")
    assert run.code == 0, run.err
    page = Path("page.html").read_text(encoding="utf-8")
    assert all(part in page for part in (f"jaxts {command}", "log: no", "decimal: point"))
    assert "sales.csv: 3 monthly series" in page
    assert str(sales.parent) not in page


@pytest.mark.parametrize(
    ("command", "options", "message"),
    [
        ("outliers", "--plot a.bmp", "name it .png, .svg"),
        ("adjust", "--plot a", "name it .png, .svg"),
        ("trend", "--report a.pdf", "name it .html"),
        ("factors", "--report none/a.html", "its folder does not exist"),
        ("read", "--report link.html", "--report would write over the input"),
        ("read", "--plot a.png --output a.png", "--plot would write over --output"),
    ],
)
def test_a_bad_destination_is_refused_before_reading(jaxts, sales, command, options, message):
    Path("link.html").symlink_to(sales)
    run = jaxts(command, sales, *options.split())
    assert (run.code, run.out, run.err.count("\n")) == (2, "", 1)
    assert message in run.err


def test_only_plot_needs_matplotlib(jaxts, sales, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    run = jaxts("outliers", sales, "--plot", "a.png")
    assert (run.code, run.err.count("\n")) == (2, 1)
    assert 'pip install ".[plot]"' in run.err


def test_a_report_of_read_imports_neither_jax_nor_matplotlib(sales):
    code = (
        "import sys; from jaxts.cli import main; "
        "sys.exit(main() or 'jax' in sys.modules or 'matplotlib' in sys.modules)"
    )
    command = [sys.executable, "-c", code, "read", sales, "--report", "a.html"]
    subprocess.run(command, cwd=sales.parent, capture_output=True, check=True)


def test_a_failure_leaves_the_earlier_page(jaxts, sales, monkeypatch):
    def fail(*_):
        raise MemoryError

    Path("a.html").write_text("earlier")
    monkeypatch.setattr("jaxts.plot.report.page", fail)
    assert jaxts("read", sales, "--report", "a.html").code == 1
    assert Path("a.html").read_text() == "earlier"
    assert not list(Path().glob(".jaxts-*"))


def test_a_spreadsheet_takes_names_as_text(jaxts, sales):
    rows = csv.DictReader(jaxts("read", sales).out.splitlines())
    assert {row["unique_id"] for row in rows} == {"a", "'=1+1", "<script>"}
    jaxts("read", sales, "--output", "a.xlsx")
    with zipfile.ZipFile("a.xlsx") as book:
        assert b"<f>" not in book.read("xl/worksheets/sheet1.xml")
        assert b"<t>=1+1</t>" in book.read("xl/sharedStrings.xml")
