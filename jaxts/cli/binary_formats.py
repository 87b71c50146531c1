"""Writing a table as a workbook or as Parquet."""

import io

import pandas as pd

_MOST_ROWS_IN_SHEET = 2**20 - 1
_FIRST_DATE_IN_SHEET = pd.Timestamp("1900-03-01")


def as_parquet(table: pd.DataFrame) -> bytes:
    """Return a Parquet file with the table's own types."""
    return table.to_parquet(index=False)


def as_xlsx(table: pd.DataFrame) -> bytes:
    """Return a workbook in which names are text, whatever they look like."""
    if len(table) > _MOST_ROWS_IN_SHEET:
        raise ValueError(
            f"a sheet cannot hold the {len(table):,} rows of the result; write .csv or .parquet"
        )
    sheet = table.copy()
    for name, column in table.items():
        # Spreadsheets have no time zones, and no earlier dates.
        has_zone = isinstance(column.dtype, pd.DatetimeTZDtype)
        if has_zone or (column.dtype.kind == "M" and column.min() < _FIRST_DATE_IN_SHEET):
            sheet[name] = column.map(pd.Timestamp.isoformat, na_action="ignore")
    dates = [column.dropna() for _, column in sheet.items() if column.dtype.kind == "M"]
    has_clock = any((column != column.dt.normalize()).any() for column in dates)
    content = io.BytesIO()
    with pd.ExcelWriter(
        content,
        engine="xlsxwriter",
        datetime_format="yyyy-mm-dd hh:mm:ss" if has_clock else "yyyy-mm-dd",
    ) as writer:
        page = writer.book.add_worksheet("jaxts")
        # Left to itself, the writer makes formulas and links of some text.
        page.add_write_handler(
            str,
            lambda page, row, at, text, *rest: (
                page.write_string(row, at, text, *rest) if text else 0
            ),
        )
        page.set_column(0, table.shape[1] - 1, 20 if has_clock else 12)
        sheet.to_excel(writer, sheet_name="jaxts", index=False, freeze_panes=(1, 0))
    return content.getvalue()
