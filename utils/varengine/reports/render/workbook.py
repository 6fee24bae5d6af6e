"""Writes tables to a workbook, with real dates and numbers, and text that stays text."""

import io
import math
from collections.abc import Iterator, Sequence
from datetime import date
from functools import cache
from itertools import repeat
from pathlib import Path
from typing import TYPE_CHECKING, Any

from varengine.reports.render.tables import (
    MONEY,
    TONES,
    HistoryChart,
    ReportColumn,
    ReportSheet,
    ReportTable,
    is_blank,
    tone,
)
from varengine.reports.render.workbook_charts import ChartMaker, money_format

if TYPE_CHECKING:
    from varengine.reports.render.workbook_rows import Cell

_FORMATS = {
    "date": "yyyy-mm-dd",
    "share": "0.00%",
    "count": "#,##0",
    "number": "#,##0.00",
    "p": "[<0.0001]0.0E+00;0.0000",
    "auto": "#,##0.0000",
}
_HEADER = {"bold": True, "bg_color": "#1F3A5F", "font_color": "white", "text_wrap": True}
# Excel measures widths in characters and heights in points.
_PROSE_WIDTH = 70
_CHARTS_WIDTH = 150
_LINE_HEIGHT = 15
_MAX_ROW_HEIGHT, _MAX_TEXT_LINES = 409, 26
"""Excel's limit, and the lines of text that are sure to fit within it."""
_CHARACTER_PIXELS, _ROW_PIXELS = 7, 20
"""The size of a cell in Excel's default font, Calibri 11."""
_CHART_ROWS, _PICTURE_ROWS = 16, 23
_A4 = 9
"""Excel's code for that size of paper."""
_EXCEL_EPOCH = date(1899, 12, 30).toordinal()
MAX_ROWS = 1_000_000
"""A sheet has 1,048,576 rows, and some are left for headings and notes."""


def write_workbook(path: Path, sheets: Sequence[ReportSheet]) -> None:
    """Write the sheets as an Excel workbook, with native charts."""
    import xlsxwriter

    # In memory first, so that a full disk is a plain OSError and no temporary file is left.
    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer, {"in_memory": True}) as workbook:
        writers = [_SheetWriter(workbook, sheet) for sheet in sheets]
        charts = ChartMaker(workbook) if any(sheet.drawn for sheet in sheets) else None
        for writer in writers:
            writer.write(charts)
    path.write_bytes(buffer.getvalue())


class _SheetWriter:
    def __init__(self, workbook: Any, sheet: ReportSheet) -> None:
        from varengine.reports.render.workbook_rows import TableSheet

        self.workbook, self.sheet = workbook, sheet
        self.worksheet = workbook.add_worksheet(sheet.name, TableSheet)
        self.widths: dict[int, int] = {}
        for table in sheet.tables:
            for index, column in enumerate(table.columns):
                self.widths[index] = max(self.widths.get(index, 0), _width(column))
        self.widths = self.widths or {0: 24, 1: _PROSE_WIDTH}
        # Empty columns, so that the text and the charts above narrow tables have room.
        while sheet.drawn and sum(self.widths.values()) < _CHARTS_WIDTH:
            self.widths[len(self.widths)] = 12
        self.row = 0

    def write(self, charts: ChartMaker | None) -> None:
        sheet, worksheet = self.sheet, self.worksheet
        worksheet.set_landscape()
        worksheet.set_paper(_A4)
        worksheet.fit_to_pages(1, 0)
        for index, width in self.widths.items():
            worksheet.set_column(index, index, width)
        if not sheet.title:
            (table,) = sheet.tables
            self._table(table)
            worksheet.freeze_panes(1, 1)
            worksheet.repeat_rows(0)
            worksheet.autofilter(0, 0, min(len(table), MAX_ROWS), len(table.columns) - 1)
            self._paragraph(table.note, italic=True)
            return
        worksheet.hide_gridlines(2)
        self._paragraph(sheet.title, bold=True, font_size=14, font_color="#1F3A5F")
        self._paragraph(sheet.subtitle, font_color="#555555")
        worksheet.freeze_panes(self.row, 0)
        self._paragraph(sheet.headline, bold=True, font_size=14)
        for shade, texts in (("bad", sheet.alerts), ("warn", sheet.top_warnings)):
            for text in texts:
                self._paragraph(text, bg_color=TONES[shade][0], font_color=TONES[shade][1])
        if charts and sheet.drawn:
            self._charts(charts)
        for table in filter(len, sheet.tables):
            self.row += 1
            self._paragraph(table.title, bold=True, font_size=12)
            self._table(table)
            self._paragraph(table.note, italic=True, font_color="#555555")
        for picture in sheet.pictures:
            # Not sized with the cells, whose heights differ from one program to another.
            options = {"x_scale": 0.8, "y_scale": 0.8, "object_position": 3}
            worksheet.insert_image(self.row + 1, 0, picture, options)
            self.row += _PICTURE_ROWS
        if sheet.terms:
            self.row += 1
            self._paragraph("Terms", bold=True, font_size=12)
            for term, meaning in sheet.terms:
                self._paragraph(f"{term}: {meaning}", font_color="#555555")

    def _charts(self, charts: ChartMaker) -> None:
        """Side by side, with more room for a history."""
        shares = [3 if isinstance(chart, HistoryChart) else 2 for chart in self.sheet.drawn]
        pixels, left = _CHARACTER_PIXELS * _CHARTS_WIDTH // sum(shares), 0
        for chart, share in zip(self.sheet.drawn, shares, strict=True):
            excel_chart = charts.make(chart)
            excel_chart.set_size(
                {"width": share * pixels - 8, "height": _ROW_PIXELS * _CHART_ROWS - 12}
            )
            options = {"x_offset": left, "y_offset": 10, "description": chart.title}
            self.worksheet.insert_chart(self.row, 0, excel_chart, options)
            left += share * pixels
        for row in range(self.row, self.row + _CHART_ROWS):
            self.worksheet.set_row(row, _LINE_HEIGHT + 0.25)
        self.row += _CHART_ROWS

    def _style(self, **properties: object) -> Any:
        return self.workbook.add_format({"valign": "top", **properties})

    def _paragraph(self, text: str, font_size: int = 11, **properties: object) -> None:
        if not text:
            return
        style = self._style(text_wrap=True, font_size=font_size, **properties)
        self.worksheet.merge_range(self.row, 0, self.row, max(1, len(self.widths) - 1), "", style)
        self.worksheet.write_string(self.row, 0, text, style)
        # Widths are in characters of 11 points.
        text_lines = math.ceil(len(text) * font_size / 11 / sum(self.widths.values()))
        self.worksheet.set_row(self.row, min(_MAX_ROW_HEIGHT, text_lines * (font_size + 4.5)))
        self.row += 1

    def _table(self, table: ReportTable) -> None:
        text_lines = {self.row: 1}
        for index, column in enumerate(table.columns):
            header = self._style(**_alignment(index, column), **_HEADER)
            self.worksheet.write_string(self.row, index, column.title, header)
            texts = [column.title, *(column.texts() if column.kind == "prose" else ())]
            for row, text in enumerate(texts, self.row):
                # Wrapping at words wastes about 5% of a line.
                needed = math.ceil(1.05 * len(text) / self.widths[index])
                text_lines[row] = max(text_lines.get(row, 1), needed)
        heights = {
            row: min(count, _MAX_TEXT_LINES) * _LINE_HEIGHT
            for row, count in text_lines.items()
            if count > 1
        }
        rows = range(self.row + 1, self.row + 1 + min(len(table), MAX_ROWS))
        cells = [self._cells(index, column) for index, column in enumerate(table.columns)]
        self.worksheet.write_table(rows, cells, heights)
        self.row = rows.stop
        if len(table) > MAX_ROWS:
            self._paragraph(f"Only the first {MAX_ROWS:,} rows fit. The CSV files have them all.")

    def _cells(self, index: int, column: ReportColumn) -> "Iterator[Cell]":
        align, wrap = _alignment(index, column), column.kind == "prose"
        styles = {
            kind: self._style(num_format=_pattern(kind, column.decimals), text_wrap=wrap, **align)
            for kind in dict.fromkeys(column.kinds or [column.kind])
        }
        tones = {
            name: self._style(bg_color=fill, font_color=ink, bold=True, **align)
            for name, (fill, ink) in (TONES.items() if column.kind == "status" else ())
        }
        status_style = cache(lambda text: tones[tone(text)])

        def cell(value: Any, kind: Any) -> "Cell":
            if isinstance(value, float) and math.isfinite(value):
                return value, styles[kind]
            if is_blank(value) or value == "":
                return None
            if isinstance(value, date):
                return value.toordinal() - _EXCEL_EPOCH, styles[kind]
            if isinstance(value, str) or math.isinf(value):
                return str(value), status_style(value) if tones else styles[kind]
            return value, styles[kind]

        return map(cell, column.values[:MAX_ROWS], column.kinds or repeat(column.kind))


def _pattern(kind: str, decimals: int) -> str:
    if kind not in MONEY:
        return _FORMATS.get(kind, "General")
    pattern = money_format(decimals)
    return f"+{pattern};-{pattern};0" if kind == "change" else pattern


def _alignment(index: int, column: ReportColumn) -> dict[str, object]:
    """Text is indented, or it would run on from a number to its left."""
    return {"align": "right"} if column.numeric else {"align": "left", "indent": int(index > 0)}


def _width(column: ReportColumn) -> int:
    """Return the characters that fit the first 200 values, and the heading on two lines."""
    longest = max(map(len, column.texts(200)), default=0)
    if column.kind in MONEY:
        longest = len(f"-{column.largest:,.{column.decimals}f}")
    word = max(map(len, column.title.split()), default=0)
    return min(_PROSE_WIDTH, max(longest + 4, word + 4, len(column.title) // 2 + 4, 11))
