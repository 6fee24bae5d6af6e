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
_PROSE_WIDTH = 70
_LINE_HEIGHT = 15
_CHART_ROWS = 16
_CHARTS_WIDTH = 150
_A4 = 9
_EXCEL_EPOCH = date(1899, 12, 30).toordinal()
MAX_ROWS = 1_000_000


def write_workbook(path: Path, sheets: Sequence[ReportSheet]) -> None:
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
        self.page = workbook.add_worksheet(sheet.name, TableSheet)
        self.widths: dict[int, int] = {}
        for table in sheet.tables:
            for place, column in enumerate(table.columns):
                self.widths[place] = max(self.widths.get(place, 0), _width(column))
        self.widths = self.widths or {0: 24, 1: _PROSE_WIDTH}
        # Empty columns, so that the text and the charts above narrow tables have room.
        while sheet.drawn and sum(self.widths.values()) < _CHARTS_WIDTH:
            self.widths[len(self.widths)] = 12
        self.row = 0

    def write(self, charts: ChartMaker | None) -> None:
        sheet, page = self.sheet, self.page
        page.set_landscape()
        page.set_paper(_A4)
        page.fit_to_pages(1, 0)
        for place, width in self.widths.items():
            page.set_column(place, place, width)
        if not sheet.title:
            (table,) = sheet.tables
            self._table(table)
            page.freeze_panes(1, 1)
            page.repeat_rows(0)
            page.autofilter(0, 0, min(len(table), MAX_ROWS), len(table.columns) - 1)
            self._paragraph(table.note, italic=True)
            return
        page.hide_gridlines(2)
        self._paragraph(sheet.title, bold=True, font_size=14, font_color="#1F3A5F")
        self._paragraph(sheet.subtitle, font_color="#555555")
        page.freeze_panes(self.row, 0)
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
            placing = {"x_scale": 0.8, "y_scale": 0.8, "object_position": 3}
            page.insert_image(self.row + 1, 0, picture, placing)
            self.row += 23
        if sheet.terms:
            self.row += 1
            self._paragraph("Terms", bold=True, font_size=12)
            for term, meaning in sheet.terms:
                self._paragraph(f"{term}: {meaning}", font_color="#555555")

    def _charts(self, charts: ChartMaker) -> None:
        """Side by side, with more room for a history."""
        shares = [3 if isinstance(chart, HistoryChart) else 2 for chart in self.sheet.drawn]
        pixels, left = 7 * _CHARTS_WIDTH // sum(shares), 0
        for chart, share in zip(self.sheet.drawn, shares, strict=True):
            made = charts.make(chart)
            made.set_size({"width": share * pixels - 8, "height": 20 * _CHART_ROWS - 12})
            placing = {"x_offset": left, "y_offset": 10, "description": chart.title}
            self.page.insert_chart(self.row, 0, made, placing)
            left += share * pixels
        for row in range(self.row, self.row + _CHART_ROWS):
            self.page.set_row(row, _LINE_HEIGHT + 0.25)
        self.row += _CHART_ROWS

    def _style(self, **properties: object) -> Any:
        return self.workbook.add_format({"valign": "top", **properties})

    def _paragraph(self, text: str, font_size: int = 11, **properties: object) -> None:
        if not text:
            return
        style = self._style(text_wrap=True, font_size=font_size, **properties)
        self.page.merge_range(self.row, 0, self.row, max(1, len(self.widths) - 1), "", style)
        self.page.write_string(self.row, 0, text, style)
        lines = math.ceil(len(text) * font_size / 11 / sum(self.widths.values()))
        self.page.set_row(self.row, min(409, lines * (font_size + 4.5)))
        self.row += 1

    def _table(self, table: ReportTable) -> None:
        lines = {self.row: 1}
        for place, column in enumerate(table.columns):
            header = self._style(**_alignment(place, column), **_HEADER)
            self.page.write_string(self.row, place, column.title, header)
            texts = [column.title, *(column.texts() if column.kind == "prose" else ())]
            for row, text in enumerate(texts, self.row):
                needed = math.ceil(1.05 * len(text) / self.widths[place])
                lines[row] = max(lines.get(row, 1), needed)
        heights = {row: min(count, 26) * _LINE_HEIGHT for row, count in lines.items() if count > 1}
        rows = range(self.row + 1, self.row + 1 + min(len(table), MAX_ROWS))
        cells = [self._cells(place, column) for place, column in enumerate(table.columns)]
        self.page.write_table(rows, cells, heights)
        self.row = rows.stop
        if len(table) > MAX_ROWS:
            self._paragraph(f"Only the first {MAX_ROWS:,} rows fit. The CSV files have them all.")

    def _cells(self, place: int, column: ReportColumn) -> "Iterator[Cell]":
        align, wrap = _alignment(place, column), column.kind == "prose"
        styles = {
            kind: self._style(num_format=_pattern(kind, column.decimals), text_wrap=wrap, **align)
            for kind in dict.fromkeys(column.kinds or [column.kind])
        }
        tones = {
            name: self._style(bg_color=fill, font_color=ink, bold=True, **align)
            for name, (fill, ink) in (TONES.items() if column.kind == "status" else ())
        }
        toned, kinds = cache(lambda text: tones[tone(text)]), column.kinds or repeat(column.kind)

        def cell(value: Any, kind: Any) -> "Cell":
            if isinstance(value, float) and math.isfinite(value):
                return value, styles[kind]
            if is_blank(value) or value == "":
                return None
            if isinstance(value, date):
                return value.toordinal() - _EXCEL_EPOCH, styles[kind]
            if isinstance(value, str) or math.isinf(value):
                return str(value), toned(value) if tones else styles[kind]
            return value, styles[kind]

        return map(cell, column.values[:MAX_ROWS], kinds)


def _pattern(kind: str, decimals: int) -> str:
    if kind not in MONEY:
        return _FORMATS.get(kind, "General")
    pattern = money_format(decimals)
    return f"+{pattern};-{pattern};0" if kind == "change" else pattern


def _alignment(place: int, column: ReportColumn) -> dict[str, object]:
    """Text is indented, or it would run on from a number to its left."""
    return {"align": "right"} if column.numeric else {"align": "left", "indent": int(place > 0)}


def _width(column: ReportColumn) -> int:
    longest = max(map(len, column.texts(200)), default=0)
    if column.kind in MONEY:
        longest = len(f"-{column.largest:,.{column.decimals}f}")
    word = max(map(len, column.title.split()), default=0)
    return min(_PROSE_WIDTH, max(longest + 4, word + 4, len(column.title) // 2 + 4, 11))
