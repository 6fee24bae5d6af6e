"""Native Excel charts. Their numbers and text are cells, so no text is taken for a formula."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from varengine.reports.render.plots import shorten
from varengine.reports.render.tables import Bars, HistoryChart

DATA_SHEET = "Chart data"
_BLUE, _GREEN, _GREY, _ALERT, _RULE = "#0072B2", "#009E73", "#A3ADBA", "#D55E00", "#EAEDF0"
_FONT = {"size": 9, "color": "#566170"}


def money_format(decimals: int) -> str:
    """Return Excel's number format for money, with thousands separators."""
    return ("#,##0." + "0" * decimals).rstrip(".")


class ChartMaker:
    """Makes a workbook's charts. It adds a hidden sheet of their data, so create it last."""

    def __init__(self, workbook: Any) -> None:
        self.workbook = workbook
        self.data = workbook.add_worksheet(DATA_SHEET)
        self.data.freeze_panes(2, 0)
        self.data.set_landscape()
        self.data.fit_to_pages(1, 0)
        self.data.hide()
        self.next_column = 0

    def make(self, chart: HistoryChart | Bars) -> Any:
        """Write the chart's data, and return an XlsxWriter chart that is ready to insert."""
        title = [DATA_SHEET, 0, self.next_column]
        text = f"{chart.title} ({chart.unit})" if chart.unit else chart.title
        self.data.write_string(0, self.next_column, text)
        excel_chart = self._history(chart) if isinstance(chart, HistoryChart) else self._bars(chart)
        excel_chart.set_title({"name": title, "name_font": {"size": 11, "color": "#1C2430"}})
        excel_chart.set_chartarea({"border": {"color": _RULE}})
        self.next_column += 1
        return excel_chart

    def _column(self, name: str, values: Iterable[Any], pattern: str) -> list[object]:
        style = self.workbook.add_format({"num_format": pattern})
        self.data.set_column(self.next_column, self.next_column, 16)
        self.data.write_string(1, self.next_column, name)
        row = 2
        for row, value in enumerate(values, 2):
            if isinstance(value, str):
                self.data.write_string(row, self.next_column, value)
            elif math.isfinite(value):
                self.data.write_number(row, self.next_column, value, style)
        self.next_column += 1
        return [DATA_SHEET, 2, self.next_column - 1, row, self.next_column - 1]

    def _history(self, chart: HistoryChart) -> Any:
        days = (chart.dates.astype("datetime64[D]") - np.datetime64("1899-12-30")).astype(int)
        dates, money = self._column("Date", days, "yyyy-mm-dd"), money_format(chart.decimals)

        def series(name: str, values: Iterable[float], **style: object) -> dict[str, object]:
            cells = self._column(name, values, money)
            return {"name": name, "categories": dates, "values": cells, **style}

        def dot(colour: str) -> dict[str, object]:
            paint = {"color": colour}
            return {"type": "circle", "size": 5, "fill": paint, "border": paint}

        excel_chart = self.workbook.add_chart({"type": "line"})
        single_point = {"marker": dot(_BLUE)} if len(days) == 1 else {}
        exceptions = np.where(chart.exceptions, chart.loss, np.nan)
        loss = "Loss (a gain is below zero)"
        excel_chart.add_series(series(loss, chart.loss, line={"color": _GREY, "width": 0.5}))
        excel_chart.add_series(
            series("VaR", chart.var, line={"color": _BLUE, "width": 1.5}, **single_point)
        )
        excel_chart.add_series(
            series("Exception", exceptions, line={"none": True}, marker=dot(_ALERT))
        )
        span = int(days[-1] - days[0])
        # At most four labels in days, or about six in months.
        unit, step = ("days", span // 4 + 1) if span < 150 else ("months", span // 180 + 1)
        excel_chart.set_x_axis(
            {
                "date_axis": True,
                "num_format": "yyyy-mm-dd" if unit == "days" else "mmm yyyy",
                "major_unit": step,
                "major_unit_type": unit,
                "label_position": "low",
                "num_font": _FONT,
                "line": {"color": _GREY},
            }
        )
        grid = {"visible": True, "line": {"color": _RULE}}
        axis = {"num_format": money, "num_font": _FONT, "line": {"none": True}}
        excel_chart.set_y_axis({**axis, "major_gridlines": grid})
        excel_chart.set_legend({"position": "bottom", "font": _FONT})
        return excel_chart

    def _bars(self, chart: Bars) -> Any:
        money = money_format(chart.decimals)
        excel_chart = self.workbook.add_chart({"type": "bar"})
        excel_chart.add_series(
            {
                "categories": self._column("Name", map(shorten, chart.labels), "@"),
                "values": self._column("Amount", chart.amounts, money),
                "fill": {"color": _BLUE},
                "points": [{"fill": {"color": _GREEN}} if a < 0 else None for a in chart.amounts],
                "gap": 50,
                "data_labels": {"value": True, "num_format": money, "font": _FONT},
            }
        )
        names = {"reverse": True, "label_position": "low", "interval_unit": 1}
        excel_chart.set_y_axis({**names, "num_font": _FONT, "line": {"color": _GREY}})
        # Left alone, Excel may start the axis above zero, which exaggerates the differences.
        drawn = [0, *filter(math.isfinite, chart.amounts)]
        low, high = min(drawn), max(drawn)
        # A hedge's label needs room between its bar and the names.
        floor = {"min": low - 0.25 * (high - low) if low else 0}
        excel_chart.set_x_axis({"visible": False, "major_gridlines": {"visible": False}, **floor})
        excel_chart.set_legend({"none": True})
        return excel_chart
