"""Writes tables and figures as one HTML file that asks the network for nothing."""

from base64 import b64encode
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date
from functools import cache
from hashlib import sha256
from pathlib import Path
from typing import TYPE_CHECKING, Any

from varengine.reports.render import plots
from varengine.reports.render.tables import (
    TONES,
    HistoryChart,
    ReportColumn,
    ReportSheet,
    ReportTable,
    is_blank,
    tone,
)

if TYPE_CHECKING:
    from jinja2 import Template

MAX_ROWS = 5_000
"""A page holds this many rows of a table, so that a browser still sorts it quickly."""
TOP_ROWS = 15
LONG_TABLE = 20
"""A table with more rows has a filter, and opens on its top rows."""
NOTICES_IN_VIEW = 4

Cell = tuple[str, str, object]
"""Its text, its class, and the number that it sorts by, or None."""


def write_page(path: Path, sheets: Sequence[ReportSheet]) -> None:
    """Write the sheets as the sections of one HTML page, which takes the first one's title."""
    first, *rest = (replace(s, tables=[t for t in s.tables if len(t)]) for s in sheets)
    script = _source("page.js")
    page = _template().render(
        sheets=[first, *(sheet for sheet in rest if not sheet.empty)],
        terms=dict(term for sheet in sheets for term in sheet.terms),
        style=_source("page.css"),
        script=script,
        script_hash=b64encode(sha256(script.encode()).digest()).decode(),
    )
    path.write_text(page, encoding="utf-8")


def _source(name: str) -> str:
    return Path(__file__).with_name(name).read_text("utf-8")


@cache
def _template() -> "Template":
    import jinja2

    environment = jinja2.Environment(
        loader=jinja2.FunctionLoader(_source),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    helpers = {
        "tones": TONES,
        "most": MAX_ROWS,
        "top": TOP_ROWS,
        "long": LONG_TABLE,
        "rows": _rows,
        "notices": _notices,
        "plots": plots,
        "is_history": lambda chart: isinstance(chart, HistoryChart),
        "embed": lambda picture: b64encode(picture.read_bytes()).decode(),
    }
    environment.globals.update(helpers)
    return environment.get_template("page.html")


def _notices(sheet: ReportSheet) -> tuple[list[tuple[str, str]], list[tuple[str, str]]]:
    """The tone and text of those in view, and of those folded. No kind is wholly folded."""
    alerts = [("bad", text) for text in sheet.alerts]
    warnings = [("warn", text) for text in sheet.warnings]
    red = NOTICES_IN_VIEW - 1 if warnings else NOTICES_IN_VIEW
    amber = NOTICES_IN_VIEW - len(alerts[:red])
    return alerts[:red] + warnings[:amber], alerts[red:] + warnings[amber:]


def _rows(table: ReportTable) -> Iterator[tuple[Cell, ...]]:
    return zip(*map(_cells, table.columns), strict=True)


def _cells(column: ReportColumn) -> Iterator[Cell]:
    for value, text in zip(column.values, column.texts(MAX_ROWS), strict=False):
        style: str = "numeric" if column.numeric else column.kind
        if column.kind == "status" and text:
            style += f" {tone(text)}"
        yield text, style, _sort_key(value) if column.numeric else None


def _sort_key(value: Any) -> str | None:
    if is_blank(value) or isinstance(value, str | date):
        return None
    return f"{float(value):.12g}".replace("inf", "Infinity")
