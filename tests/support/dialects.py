"""Writing random tables of series in the dialects that people use."""

import csv
import gzip
import io
import json
import zipfile

import numpy as np
import pandas as pd
import xlsxwriter

NAMES = [
    "sales",
    "Café rate",
    "North, total",
    'the "big" one',
    "S&P 500",
    "a;b",
    "GDP",
    "x1",
    "007",
]
DATES = {
    "YS": ["%Y", "%Y-%m-%d", "%d.%m.%Y"],
    "QS": ["%YQ{q}", "%Y-Q{q}", "Q{q} %Y", "%Y %b", "%Y-%m-%d", "%Y|{q}"],
    "MS": ["%Y-%m", "%YM%m", "%Y%m", "%b-%y", "%Y %b", "%B %Y", "%m/%d/%Y", "%d/%m/%Y", "%Y|%m"],
    "ME": ["%d.%m.%Y", "%m/%d/%y", "%d-%b-%Y", "{serial}", "%Y|%B"],
    "W-FRI": ["%Y-%m-%d", "%d/%m/%Y", "%b %d, %Y", "%Y%m%d"],
    "B": ["%Y/%m/%d", "%d.%m.%y", "%m/%d/%Y", "%Y-%m-%d 00:00:00"],
    "D": ["%Y-%m-%d", "%d %B %Y", "%d-%m-%Y"],
    "h": ["%Y-%m-%dT%H:%M", "%d.%m.%Y %H:%M:%S", "%b %d %Y %I:%M %p"],
}
MARKS = ["", "NA", "n/a", ".", "..", ":", "#N/A", "NaN", "null"]


def zipped(files):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in files.items():
            archive.writestr(zipfile.ZipInfo(name), data, zipfile.ZIP_DEFLATED)
    return content.getvalue()


def workbook(sheets):
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True}) as book:
        book.set_properties({"created": pd.Timestamp("2020").to_pydatetime()})
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for number, row in enumerate(rows):
                sheet.write_row(number, 0, row)
    return content.getvalue()


def random_file(random):
    """Return a file's bytes, and the wide frame that it holds. `random` is a `random.Random`."""
    frequency = random.choice(list(DATES))
    start = f"{random.randint(1960, 2005)}-{random.randint(1, 12)}"
    dates = pd.date_range(start, periods=random.randint(15, 30), freq=frequency)
    scale = random.choice([10, 1000, 10**6])
    truth = pd.DataFrame(
        {
            name: [
                np.nan if random.random() < 0.1 else round(random.uniform(-0.2, 1) * scale, 2)
                for _ in dates
            ]
            for name in random.sample(NAMES, random.randint(1, 4))
        },
        dates,
    )
    container = random.choice(["text"] * 6 + ["xlsx", "json", "parquet"])
    header, rows, is_across = _cells(random, truth, random.choice(DATES[frequency]), container)
    if container == "json":
        content = json.dumps([dict(zip(header, row, strict=True)) for row in rows]).encode()
    elif container == "parquet":
        content = pd.DataFrame(rows, columns=header).to_parquet()
    else:
        rows = _decorated(random, header, rows, is_across)
        content = (
            workbook({"Notes": [["Read me"]], "Data": rows})
            if container == "xlsx"
            else _text(random, rows)
        )
    pack = random.choice([bytes] * 6 + [_gzipped, lambda data: zipped({"table": data})])
    return pack(content), truth.set_axis(
        dates.to_period("M").start_time if frequency == "ME" else dates
    )


def _gzipped(data):
    return gzip.compress(data, mtime=0)


def _cells(random, truth, form, container):
    number = _number_writer(random, is_typed=container == "xlsx" and random.random() < 0.7)
    times = [
        date.strftime(form.format(q=date.quarter, serial=date.toordinal() - 693_594)).split("|")
        for date in truth.index
    ]
    time_names = [random.choice(["date", "Period", "TIME"])]
    if "|" in form:
        time_names = ["Year", "Quarter" if "{q}" in form else "Month"]
    layout = random.choice(["long", "wide"] if "|" in form else ["long", "wide", "across"])
    if layout == "across":
        header = ["Name", *(time for [time] in times)]
        return header, [[name, *map(number, truth[name])] for name in truth], True
    if layout == "wide":
        header = [*time_names, *truth]
        rows = [[*time, *map(number, row)] for time, row in zip(times, truth.values, strict=True)]
    else:
        id, value = random.choice([("unique_id", "y"), ("Series", "VALUE"), ("Unique ID", "Y")])
        header = [id, *time_names, value]
        rows = [
            [name, *time, number(value)]
            for name in truth
            for time, value in zip(times, truth[name], strict=True)
        ]
    random.choice([random.shuffle, list.reverse, len])(rows)
    return header, rows, False


def _number_writer(random, is_typed):
    mark = random.choice(MARKS)
    group, point = random.choice(
        [("", "."), ("", "."), (",", "."), ("", ","), (".", ","), ("\xa0", ",")]
    )
    form = random.choice(["{}", "{}", "{}", "{}%", "${}", "{} €"])
    flags = random.choice([[""], [""], ["", "", " p", "*", " (e)"]])

    def write(value):
        if np.isnan(value):
            return mark
        text = f"{value:,.2f}".translate({ord(","): group, ord("."): point})
        return value if is_typed else form.format(text) + random.choice(flags)

    return write


def _decorated(random, header, rows, is_across):
    def sometimes():
        return random.random() < 0.25

    rows = [header, *rows]
    if sometimes() and not is_across:
        rows = [
            [*row, random.choice(["", "p", "e"]) if at else "Flag"] for at, row in enumerate(rows)
        ]
    if sometimes() and len(rows) > 2:
        label = random.choice(["", "No.", "row"])
        rows = [[str(at or label), *row] for at, row in enumerate(rows)]
    if sometimes():
        gap = random.randint(0, len(rows[0]))
        rows = [[*row[:gap], "", *row[gap:]] for row in rows]
    if sometimes():
        rows[0] = [f" {name} " for name in rows[0]]
    if sometimes():
        rows.insert(random.randint(1, len(rows)), [])
    width = len(rows[0])
    if sometimes():
        rows = [["Table 3: prices, 1990 to 2020"], ["Last updated", "2024-05-01"], [], *rows]
    if sometimes():
        rows += [[], ["Source: our survey; see note 2"], ["p", "provisional"]]
    return [[*row, *[""] * (width - len(row))] for row in rows] if sometimes() else rows


def _text(random, rows):
    separator, end = random.choice(",;\t|"), random.choice(["\n", "\r\n", "\r"])
    text = io.StringIO(newline="")
    if random.random() < 0.1:
        text.write(f"sep={separator}{end}")
    quoting = random.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
    csv.writer(text, delimiter=separator, lineterminator=end, quoting=quoting).writerows(rows)
    return text.getvalue().encode(random.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))
