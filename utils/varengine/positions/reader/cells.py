"""The numbers and dates of a positions file. A column is read only when a row needs it."""

import re
from collections.abc import Collection
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from varengine.base.arrays import BoolArray, DateArray, FloatArray, IntArray
from varengine.base.findings import Finding, warning
from varengine.instruments.terms import Term
from varengine.market.currency import currency_in_header, currency_of_unit
from varengine.positions.data_config import DataConfig
from varengine.positions.exports.export_date import AMBIGUOUS_DATE
from varengine.positions.reader.header import Header
from varengine.positions.remarks import Remarks
from varengine.tables.dates import looks_like_date, read_dates
from varengine.tables.numbers import MISSING, NumberReader
from varengine.tables.table import Cells, take, text_array
from varengine.tables.workbooks import OLD_FORM

_BASIS_POINTS = r"bps?|basis points?"
_YEARS = {"y|yrs?|years?": 1.0, "m|mos?|months?": 1 / 12, "w|weeks?": 7 / 365, "d|days?": 1 / 365}


@dataclass(frozen=True)
class ParsedColumn:
    """Numbers in the units of their field."""

    values: list[float]
    """NaN where a cell holds none."""
    currency: str | None = None
    doubts: dict[int, str] = field(default_factory=dict)
    """For each row whose unit cannot be told, why."""


class PositionCells:
    """The cells of a positions table, by the key of positions_columns and the row's index."""

    def __init__(self, header: Header, config: DataConfig, findings: list[Finding]) -> None:
        self.header, self.table, self.indices = header, header.table, header.indices
        self.config, self.remarks = config, Remarks(self.table.source, findings)
        self._reader = NumberReader(self.table, config.decimal, findings)
        self._texts: dict[str, list[str]] = {}
        self._distinct: dict[str, tuple[list[str], IntArray]] = {}
        self._sizes: dict[str, ParsedColumn] = {}
        self._dates: dict[str, DateArray] = {}
        self._dated: dict[str, bool] = {}

    def title(self, key: str) -> str:
        return self.header.titles[self.indices[key]]

    def _cells(self, key: str) -> Cells:
        return self.table.columns[self.indices[key]]

    def text(self, key: str, row: int) -> str:
        """Return a cell's text, which is blank for a placeholder or a key with no column."""
        if key not in self.indices:
            return ""
        if key not in self._texts:
            self._texts[key] = take(*self.distinct(key))
        return self._texts[key][row]

    def distinct(self, key: str) -> tuple[list[str], IntArray]:
        """The texts of a column, blank for a placeholder, and which of them each row has."""
        if key not in self.indices:
            return [""], np.zeros(len(self.table.row_numbers), dtype=int)
        if key not in self._distinct:
            found, which = self._cells(key).distinct()
            # NA and NAN are tickers.
            kept = ("NA", "NAN", "ND") if key in ("ticker", "book") else ()
            if not MISSING.isdisjoint(map(str.lower, found)):
                found = ["" if t.lower() in MISSING and t not in kept else t for t in found]
            self._distinct[key] = found, which
        return self._distinct[key]

    def filled(self, key: str) -> BoolArray:
        found, which = self.distinct(key)
        return np.fromiter(map(bool, found), bool)[which]

    def is_date(self, key: str, row: int) -> bool:
        """For a column that may hold dates in some rows and years in others."""
        if key not in self._dated:
            # Five digits are Excel's number of a day, unless the header counts days.
            serial = self.header.scale(key, key) == 1
            self._dated[key] = any(looks_like_date(t, serial) for t in set(self._cells(key).texts))
        return self._dated[key] and looks_like_date(self.text(key, row), serial=True)

    def dates(self, key: str) -> DateArray:
        if key not in self._dates:
            dates = read_dates(self.table, self.indices[key], self.config.date_order, key != "date")
            lone = len(np.unique(dates.values[~np.isnat(dates.values)])) == 1
            if key == "date" and lone and dates.alternative is not None:
                # One snapshot: both readings give the same book from the later date on.
                self._dates[key] = np.maximum(dates.values, dates.alternative)
                text = f"{dates.doubt} The later is used; date_order settles it."
                self.remarks.findings.append(warning(AMBIGUOUS_DATE, text))
            else:
                self._dates[key] = dates.settled()
        return self._dates[key]

    def size(self, key: str) -> ParsedColumn:
        """Read the column of quantities, values or weights. Weights become fractions."""
        if key not in self._sizes:
            found = self._reader.read(self._cells(key), percent=key == "weight")
            values, doubts = found.values * self._scale(key, key), dict[int, str]()
            if key == "weight" and not found.unit:
                values, doubts = self._weights(values)
            self._sizes[key] = ParsedColumn(
                values.tolist(), self._currency(key, found.unit), doubts
            )
        return self._sizes[key]

    @cached_property
    def worths(self) -> list[float | None]:
        """Each row's value over its quantity, unsigned."""
        if not self.indices.keys() >= {"quantity", "value"}:
            return [None] * len(self.table.row_numbers)
        quantity, value = (np.abs(self.size(key).values) for key in ("quantity", "value"))
        with np.errstate(all="ignore"):
            worths = (value / quantity).astype(object)
        worths[~((quantity > 0) & (value > 0))] = None
        return list(worths.tolist())

    def term(self, key: str, term: Term, rows: Collection[int]) -> ParsedColumn:
        """What the other rows hold in this column is none of the term's business."""
        cells, name = self._cells(key), term.field or key
        fraction, delicate = term.percent_above is not None, term.fraction_below is not None
        wanted = np.full(len(cells.texts), fraction and not delicate)
        wanted[list(rows)] = True
        suffixes = _YEARS if name == "maturity" else {_BASIS_POINTS: 1e-4} if delicate else {}
        texts, own = [""] * len(wanted), np.full(len(wanted), np.nan)
        for row in np.flatnonzero(wanted):
            texts[row], own[row] = _without_suffix(cells.texts[row], suffixes)
        numbers = None if cells.numbers is None else np.where(wanted, cells.numbers, np.nan)
        if numbers is not None:
            texts = [t if np.isnan(n) else "" for t, n in zip(texts, numbers, strict=True)]
        shown = wanted & (False if cells.percents is None else cells.percents)
        found = self._reader.read(Cells(text_array(texts), numbers, percents=shown), fraction)
        bare = np.isnan(own) & np.array([not text.rstrip(")-").endswith("%") for text in texts])
        bare &= ~shown
        values = found.values * np.where(np.isnan(own), self._scale(key, name), own)
        doubts: dict[int, str] = {}
        if delicate:
            scale, doubts = self._rate_unit(key, term, values, bare & (np.abs(values) > 0))
            values = np.where(bare, values / scale, values)
        elif term.percent_above is not None and not found.unit:
            known = np.abs(values[~np.isnan(values)])
            # Only a small percentage looks like a fraction, and a workbook keeps 2% as 0.02.
            marked = term.percent_above < 1 and self._marked(key) and cells.numbers is None
            if len(known) and (known.max() > term.percent_above or marked):
                self._note_percent(key)
                values = values / 100
        return ParsedColumn(values.tolist(), self._currency(key, found.unit), doubts)

    def _currency(self, key: str, unit: str) -> str | None:
        return currency_of_unit(unit) or currency_in_header(self.title(key))

    def _scale(self, key: str, name: str) -> float:
        scale = self.header.scale(key, name)
        if scale != 1:
            text = f"{self.title(key)} is multiplied by {scale:,.10g}."
            self.remarks.note_once("scaled-column", text)
        return scale

    def _marked(self, key: str) -> bool:
        return "%" in self.title(key) or bool(re.search("percent|pct", self.title(key).lower()))

    def _note_percent(self, key: str) -> None:
        text = f"the column {self.title(key)} is read as percentages."
        self.remarks.note_once("percent-column", text)

    def _weights(self, values: FloatArray) -> tuple[FloatArray, dict[int, str]]:
        known, title = np.abs(values[~np.isnan(values)]), self.title("weight")
        if not len(known):
            return values, {}
        # A workbook keeps 9.15% as 0.0915, whatever the header says. Fractions sum to about 1.
        days = len(set(self._cells("date").texts)) if "date" in self.indices else 1
        whole = min(abs(total / days - 1) for total in (known.sum(), np.nansum(values))) <= 0.05
        marked = ("%" in title or "percent" in title.lower()) and not whole
        # As fractions, these weights would be a leverage of more than ten.
        large = known.sum() / days > 10
        if (large or marked) and not self.indices.keys() & {"quantity", "value"}:
            self._note_percent("weight")
        doubt = (
            "could be a percentage or a fraction. Take the % out of the header, and give "
            "fractions, or cells that show a % sign."
        )
        in_doubt = marked and (known.max() <= 1 or OLD_FORM in self.table.form) and not large
        doubts = dict.fromkeys(range(len(values)), doubt) if in_doubt else {}
        return values / (100 if large or marked else 1), doubts

    def _rate_unit(
        self, key: str, term: Term, values: FloatArray, bare: BoolArray
    ) -> tuple[float, dict[int, str]]:
        """What to divide the bare numbers by. Treasuries pay 0.125%, and junk bonds 12.5%."""
        title, marked, size = self.title(key), self._marked(key), np.abs(values)
        if re.search(rf"(?<![a-z])(?:{_BASIS_POINTS})\b", title.lower()):
            return 1e4, {}
        small, large = bare & (size < term.fraction_below), bare & (size >= term.percent_above)
        between, typed = bare & ~small & ~large, self._cells(key).numbers is None
        sign = "a % sign or bp" if term.basis_points else "a % sign"

        def refuse(rows: BoolArray, why: str) -> dict[int, str]:
            advice = f"{why}. Write it with {sign}."
            return dict.fromkeys(np.flatnonzero(rows).tolist(), advice)

        def warn(rows: BoolArray, scale: float) -> None:
            for row in np.flatnonzero(rows)[:1]:
                self.remarks.warn(
                    "rate-unit",
                    f"the {key} {values[row]:g} in row "
                    f"{self.table.row_numbers[row]} is read as {values[row] * 100 / scale:g}%. "
                    f"If that is not meant, write the column's cells with {sign}.",
                )

        if term.basis_points and large.any() and not marked:
            why = f"is in a column with no unit, such as {title} (bp) or {title} (%)"
            return 1, refuse(bare, why)
        if large.any() or (marked and typed and between.any()):
            self._note_percent(key)
            if not marked:
                return 100, refuse(small, "looks like a fraction, in a column of percentages")
            if not term.basis_points:
                warn(small, 100)
            return 100, {}
        if (marked and typed) or not small.any():
            return 1, refuse(bare, "could be a percentage or a fraction")
        # A workbook keeps 4.5% as 0.045, whatever the header says.
        warn(bare if marked and term.basis_points else between, 1)
        return 1, {}


def _without_suffix(text: str, suffixes: dict[str, float]) -> tuple[str, float]:
    """('6', 1/12) for 6M; the scale is NaN if the cell has no unit of its own."""
    for pattern, scale in suffixes.items():
        if match := re.fullmatch(rf"(.*\d)\s*(?:{pattern})", text, re.IGNORECASE):
            return match[1], scale
    return text, np.nan
