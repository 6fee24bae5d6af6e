"""Tables, described once for workbooks, pages and the console."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import repeat
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pandas as pd

from varengine.base.arrays import BoolArray, DateArray, FloatArray

Kind = Literal[
    "text", "prose", "status", "date", "money", "change", "share", "count", "number", "p", "auto"
]
Layout = Mapping[str, tuple[str, Kind]]
"""The heading and kind of each column of a frame that is shown."""

MONEY = ("money", "change")
MOST_WARNINGS = 8
"""More than this at the top of a sheet would push the answer out of view."""
TONES = {
    "good": ("#D8F0DF", "#14532D"),
    "warn": ("#FDEBC8", "#713F12"),
    "bad": ("#F9D6D2", "#7F1D1D"),
    "none": ("#ECEEF1", "#374151"),
}
"""The background and ink of each kind of status."""

_STATUSES = {
    "good": ("green", "pass", "within", "ok"),
    "warn": ("amber", "near", "warning"),
    "bad": ("red", "fail", "failed", "breach", "breached", "error"),
}


@dataclass(frozen=True)
class ReportColumn:
    """Holds a column's heading and values, and the kind that says how they are formatted."""

    title: str
    kind: Kind
    values: Sequence[Any]
    decimals: int = 2
    """For money."""
    kinds: Sequence[Kind] = ()
    """Each row's own kind of number, where they differ."""

    @property
    def largest(self) -> float:
        """The size of the largest amount of money."""
        amounts = self.values if self.kind in MONEY else ()
        return float(np.nanmax(np.abs(np.asarray(amounts, dtype=float)), initial=0))

    @property
    def numeric(self) -> bool:
        return self.kind not in ("text", "prose", "status", "date")

    def texts(self, most: int | None = None) -> list[str]:
        """Return the values as a reader sees them: all, or the first `most`."""
        cells = zip(self.values[:most], self.kinds or repeat(self.kind), strict=False)
        return [show(value, kind, self.decimals) for value, kind in cells]


@dataclass(frozen=True)
class ReportTable:
    """Holds a titled table of columns of one length, and a note to show below it."""

    title: str
    columns: Sequence[ReportColumn]
    note: str = ""
    facts: bool = False
    """Names and their values, which are not for sorting."""

    @classmethod
    def of(cls, title: str, frame: pd.DataFrame, layout: Layout, note: str = "") -> "ReportTable":
        """Make a table of the columns in `layout`. One that `frame` lacks is blank."""
        frame = frame.reindex(columns=list(layout))
        columns = [ReportColumn(*heading, frame[key].tolist()) for key, heading in layout.items()]
        decimals = _decimals([column.largest for column in columns])
        return cls(title, [replace(column, decimals=decimals) for column in columns], note)

    @classmethod
    def of_facts(cls, title: str, facts: Sequence[tuple[str, object]]) -> "ReportTable":
        """Make a table of two columns from pairs of a name and its value."""
        names, values = zip(*facts, strict=True)
        columns = [ReportColumn("Item", "text", names), ReportColumn("Value", "prose", values)]
        return cls(title, columns, facts=True)

    def __len__(self) -> int:
        return len(self.columns[0].values) if self.columns else 0

    def rows(self, most: int | None = None) -> Iterator[tuple[str, ...]]:
        """Yield each row's formatted cells: all rows, or the first `most`."""
        return zip(*(column.texts(most) for column in self.columns), strict=True)


@dataclass(frozen=True)
class HistoryChart:
    """A chart of VaR against the loss that followed. Losses are positive; NaN is not yet known."""

    title: str
    unit: str
    dates: DateArray
    var: FloatArray
    loss: FloatArray

    @property
    def exceptions(self) -> BoolArray:
        return self.loss > self.var

    @property
    def decimals(self) -> int:
        return _decimals([*self.var, *self.loss], cents_below=100)

    def __len__(self) -> int:
        return len(self.dates)


@dataclass(frozen=True)
class Bars:
    """A chart of a few named amounts, in the order given."""

    title: str
    unit: str
    labels: Sequence[str]
    amounts: Sequence[float]

    @property
    def decimals(self) -> int:
        whole = all(float(amount).is_integer() for amount in self.amounts)
        return 0 if whole else _decimals(self.amounts, cents_below=1_000)

    def __len__(self) -> int:
        return len(self.labels)


@dataclass(frozen=True)
class ReportSheet:
    """A sheet of a workbook, or a section of a page.

    With no title, a workbook starts its one table in A1, ready to filter or to read by program.
    """

    name: str
    tables: Sequence[ReportTable]
    title: str = ""
    subtitle: str = ""
    warnings: Sequence[str] = ()
    pictures: Sequence[Path] = ()
    alerts: Sequence[str] = ()
    """Shown in red, above the warnings."""
    headline: str = ""
    """The answer in one sentence, above all else."""
    charts: Sequence[HistoryChart | Bars] = ()
    """Side by side, below the warnings and above the tables."""
    terms: Sequence[tuple[str, str]] = ()
    """Each term, and its meaning in a line."""

    @property
    def drawn(self) -> list[HistoryChart | Bars]:
        """The charts that have something to show."""
        return [chart for chart in self.charts if len(chart)]

    @property
    def empty(self) -> bool:
        has_text = self.headline or self.alerts or self.warnings
        return not (has_text or self.drawn or self.pictures or any(map(len, self.tables)))

    @property
    def top_warnings(self) -> list[str]:
        """The first few warnings, and a count of the rest."""
        shown = list(self.warnings[:MOST_WARNINGS])
        if more := len(self.warnings) - len(shown):
            shown.append(f"... and {more:,} more, which are listed under Provenance.")
        return shown


def _decimals(amounts: Sequence[float], cents_below: float = 100_000) -> int:
    """Return 0 for large amounts, 2 where cents matter, and 6 if all are fractions of a unit."""
    largest = np.nanmax(np.abs(np.asarray(amounts, dtype=float)), initial=0)
    return 0 if largest >= cents_below else 2 if largest >= 1 or largest == 0 else 6


def is_blank(value: Any) -> bool:
    """Say whether a value is missing: None, NA, NaT or NaN."""
    return value is None or value is pd.NA or value is pd.NaT or value != value


def tone(status: object) -> str:
    """Return the key in `TONES` that colours a status, going by its first word."""
    word = str(status).split(" ")[0].rstrip(",:").lower()
    return next((name for name, words in _STATUSES.items() if word in words), "none")


def show(value: Any, kind: Kind, decimals: int = 2) -> str:
    """Format a value of this kind for a reader. `decimals` applies to money only."""
    if is_blank(value):
        return ""
    if isinstance(value, str):
        return value
    if kind == "p":
        return "< 0.0001" if value < 1e-4 else f"{value:.4f}"
    patterns = {
        "date": "%Y-%m-%d",
        "money": f"z,.{decimals}f",
        "change": f"+z,.{decimals}f",
        "share": "z.2%",
        "count": ",.0f",
        "number": "z,.2f",
        "auto": ",.6g",
    }
    return format(value, patterns.get(kind, ""))
