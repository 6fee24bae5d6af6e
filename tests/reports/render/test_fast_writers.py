"""The quick ways to workbooks and CSV files, against XlsxWriter's and pandas' own."""

from datetime import date, timedelta

import numpy as np
import openpyxl
import pandas as pd

from varengine.reports.render import workbook_rows
from varengine.reports.render.tables import ReportColumn, ReportSheet, ReportTable
from varengine.reports.render.workbook import write_workbook
from varengine.store.csv_files import write_csv


def awkward_table(count):
    def repeated(*values):
        return [values[row % len(values)] for row in range(count)]

    columns = [
        ReportColumn("Name", "text", repeated("=1+1", " a <&> b ", "", None, "日本\x01", "007")),
        ReportColumn("Day", "date", [date(2020, 1, 1) + timedelta(n) for n in range(count)]),
        ReportColumn("Loss", "money", repeated(1 / 3, np.nan, -1e-300, 7, np.float32(0.1))),
        ReportColumn(
            "Mixed", "number", repeated(0.25, np.inf, pd.NA), kinds=repeated("share", "count")
        ),
        ReportColumn("Zone", "status", repeated("green", "red", None, "odd")),
        ReportColumn("Why", "prose", repeated("Short", "Long " * 60, "Short")),
    ]
    return ReportTable("Title", columns, "A note below")


def contents(path):
    return [
        (
            [(c.coordinate, c.value, c.data_type, c.number_format, c.fill.fgColor.rgb) for c in r],
            sheet.row_dimensions[r[0].row].height,
            sheet.dimensions,
        )
        for sheet in openpyxl.load_workbook(path)
        for r in sheet
    ]


def test_long_tables_are_written_as_xlsxwriter_would(tmp_path, monkeypatch):
    long, short = awkward_table(workbook_rows.LONG + 20), awkward_table(3)
    sheets = [ReportSheet("One", [long]), ReportSheet("Several", [long, short, long], "Title")]
    with monkeypatch.context() as patch:
        patch.setattr(workbook_rows, "LONG", 10**9)
        write_workbook(tmp_path / "plain.xlsx", sheets)
    write_workbook(tmp_path / "quick.xlsx", sheets)
    found = contents(tmp_path / "quick.xlsx")
    assert len(found) > 3 * len(long)
    assert found == contents(tmp_path / "plain.xlsx")


def test_this_xlsxwriter_allows_the_quick_way():
    assert all(hasattr(owner, name) for name, owner in workbook_rows._PRIVATE.items())


def test_a_csv_file_is_written_as_pandas_would(tmp_path):
    values = [0.1, -0.0, np.nan, np.inf, 1e16, 1e-5, 5e-324, 123456789.123456789, 3.0]
    frame = pd.DataFrame({"double": values, "single": np.float32(values), "count": range(9)})
    frame["day"] = pd.to_datetime(["2020-02-29", None, "1999-01-01"] * 3)
    frame["text, quoted"] = ['a "b", c', None, "two\nlines"] * 3
    frame["anything"] = [date(2020, 1, 1), np.float64(0.1), pd.NA] * 3
    frame["maybe"] = pd.array([1, None, 3] * 3, dtype="Int64")
    frame["flag"] = frame["count"] > 4
    write_csv(frame, tmp_path / "a.csv")
    assert (tmp_path / "a.csv").read_text() == frame.to_csv(index=False, lineterminator="\n")
