"""Numbers as people write them: any decimal mark, separators, signs and units."""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from varengine.base.arrays import FloatArray, IntArray
from varengine.base.errors import InputError
from varengine.base.findings import Finding, warning
from varengine.base.text import half_width
from varengine.tables.table import Cells, Table

MISSING = frozenset(
    [
        "",
        ".",
        "-",
        "--",
        "\u2013",
        "\u2014",
        "null",
        "nan",
        "none",
        "na",
        "n/a",
        "n.a.",
        "nd",
        "<na>",
    ]
) | {"#n/a", "#n/a n/a", "#na", "#nv", "#n/d", "\\n"}
_PLAINLY_MISSING = pa.array(["", "NA", "NaN", "null", "#N/A", ".", "-"])
_UNIT = r"(?:[A-Z]{0,2}\$|[€£¥₹]|GBp|[A-Z]{3}|zł|kr\.?|Fr\.?)"
_NUMBER = re.compile(
    rf"(?P<open>\()?\s*(?P<sign>[-+\u2212\u2013])?\s*(?P<before>{_UNIT})?\s*(?P<inner>[-\u2212(])?"
    rf"(?P<digits>[.,]?\d(?:[\d.,'\u2019\s]*\d)?\.?)(?P<power>[eE][-+]?\d+)?"
    rf"\s*(?P<after>{_UNIT}|%|p)?\s*(?P<close>[)-])?"
)
_STYLES = {
    mark: re.compile(
        rf"(?:\d*|[1-9]\d{{0,2}}(?:[{group}'\u2019\s]\d{{3}})+|[1-9]\d?(?:{group}\d\d)+{group}\d{{3}})"
        rf"(?:\{mark}\d*)?"
    )
    for mark, group in ((".", ","), (",", r"\."))
}
_GROUPED = r"\$?(?:\d{1,20}|[1-9]\d{0,2}(?:,\d{3}){1,6})(?:\.\d{1,20})?"
_PROBE = 20
"""Cells tried first, so that a column of text fails early."""
_VOTES = 200
"""Numbers that vote on the decimal mark."""
_SAMPLE_CELLS = 1500
"""Cells searched for those numbers."""


class Written(NamedTuple):
    """A number whose decimal mark may still be open."""

    digits: str
    power: str
    negative: bool
    unit: str
    marks: str
    """The decimal marks with which it is a well-formed number."""

    def value(self, mark: str) -> float:
        whole, _, fraction = self.digits.partition(mark)
        number = float(f"{''.join(filter(str.isdigit, whole)) or 0}.{fraction}{self.power}")
        return -number if self.negative else number


@lru_cache(maxsize=4096)
def dissect(text: str) -> Written | None:
    """Split a written number into its parts, or return None if the text is no number."""
    text = half_width(text)
    match = _NUMBER.fullmatch(text) if len(text) < 64 else None
    if match is None or ("(" in (match["open"], match["inner"])) != (match["close"] == ")"):
        return None
    marks = "".join(mark for mark, style in _STYLES.items() if style.fullmatch(match["digits"]))
    negative = bool(match["inner"] or match["close"] or match["sign"] not in (None, "+"))
    unit = match["before"] or match["after"] or ""
    return Written(match["digits"], match["power"] or "", negative, unit, marks) if marks else None


def looks_like_number(text: str) -> bool:
    """Tell whether a text is a number in any of the notations that are read."""
    return dissect(text.strip()) is not None


def is_missing(text: str) -> bool:
    """Tell whether a text is blank, or a way of writing that there is no value."""
    return text.lower() in MISSING


def _vote(numbers: Iterable[Written | None]) -> str | None:
    votes = Counter(number.marks for number in numbers if number and len(number.marks) == 1)
    return votes.most_common(1)[0][0] if votes else None


@dataclass(frozen=True)
class Numbers:
    """The numbers of one column, a value for each row, with NaN where there is none."""

    values: FloatArray
    """NaN where a cell is missing or unreadable. A cell with a percent sign is a fraction."""
    unreadable: dict[int, str] = field(default_factory=dict)
    unit: str = ""
    """The currency or percent sign that the cells carry."""


@dataclass
class NumberReader:
    """Reads a table's columns. A column that leaves its decimal mark open follows the others."""

    table: Table
    decimal: str | None = None
    findings: list[Finding] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.findings += [one for one in self.table.findings if one not in self.findings]

    @cached_property
    def _table_mark(self) -> str | None:
        columns = [cells for cells in self.table.columns if cells.strings is not None][:50]
        rows = _SAMPLE_CELLS // max(1, len(columns))
        by_row = zip(*(cells.strings[:rows].to_pylist() for cells in columns), strict=True)
        numbers = (dissect(text.strip()) for row in by_row for text in row)
        return _vote(islice((n for n in numbers if n and len(n.marks) == 1), _VOTES))

    @cached_property
    def _points_are_decimal(self) -> bool:
        mark = self._table_mark or self.decimal
        return mark == "." or (mark is None and self.table.delimiter != ";")

    def read(self, cells: Cells, percent: bool = False) -> Numbers:
        """With `percent`, a percent sign is allowed."""
        if cells.strings is None and cells.numbers is not None:
            return Numbers(cells.numbers)
        if cells.strings is None:
            return Numbers(np.full(len(cells.texts), np.nan), dict(enumerate(cells.texts)))
        plain = _plain_numbers(cells.strings)
        if plain is not None and (_are_digits(cells.strings) or self._points_are_decimal):
            found = Numbers(plain)
        else:
            found = self._grouped(cells.strings) or self._parse(Cells(cells.strings), percent)
        if cells.numbers is None:
            return found
        values = np.where(np.isnan(cells.numbers), found.values, cells.numbers)
        shown = percent and cells.percents is not None and cells.percents.any()
        return Numbers(values, found.unreadable, "%" if shown else found.unit)

    def _grouped(self, strings: Any) -> Numbers | None:
        """The quick way, for a column such as -1,234 or ($1,234.50)."""
        written = pc.match_substring_regex(strings, rf"^(?:[-+]?{_GROUPED}|\({_GROUPED}\))$")
        missing = pc.is_in(strings, _PLAINLY_MISSING)
        if not pc.any(written).as_py() or not pc.all(pc.or_(written, missing)).as_py():
            return None
        # Cents show the decimal mark.
        cents = pc.any(pc.match_substring_regex(strings[:_VOTES], r"\.\d\d\)?$")).as_py()
        if not cents and self._table_mark != ".":
            return None
        bare = pc.ascii_trim(pc.replace_substring(strings, ",", ""), "$()+-")
        sizes = _plain_numbers(bare)
        if sizes is None:
            return None
        negative = pc.or_(pc.starts_with(strings, "-"), pc.starts_with(strings, "("))
        unit = "$" if pc.any(pc.match_substring(strings, "$")).as_py() else ""
        return Numbers(np.where(np.asarray(negative), -sizes, sizes), unit=unit)

    def _parse(self, cells: Cells, percent: bool) -> Numbers:
        texts, which = cells.distinct()
        written = [dissect(text) for text in texts]
        mark = _vote(written) or self._table_mark or self.decimal or self._open_mark(written, which)
        units = Counter(number.unit for number in written if number and number.unit)
        unit = units.most_common(1)[0][0] if units else ""
        allowed = ("", unit if percent or unit != "%" else "")
        values, bad = np.full(len(texts), np.nan), np.zeros(len(texts), dtype=bool)
        for index, (text, number) in enumerate(zip(texts, written, strict=True)):
            if number and mark in number.marks and number.unit in allowed:
                values[index] = number.value(mark) / (100 if number.unit == "%" else 1)
            else:
                bad[index] = not is_missing(text)
        unreadable = {int(row): texts[which[row]] for row in np.flatnonzero(bad[which])}
        return Numbers(values[which], unreadable, allowed[1])

    def _open_mark(self, written: list[Written | None], which: IntArray) -> str:
        """For a column such as 1,234 in a table that never shows its decimal mark."""
        for index, number in enumerate(written):
            if number and number.value(".") != number.value(","):
                line = self.table.row_numbers[np.argmax(which == index)]
                readings = f"{number.value('.'):g} or {number.value(','):g}"
                doubt = f"{self.table.source}: {number.digits} in row {line} could be {readings}"
                if self.table.delimiter != "," and (
                    "," in number.digits or self.table.delimiter == ";"
                ):
                    raise InputError(f'{doubt}. Set decimal to "." or "," to settle it.')
                if "," in number.digits:
                    self.findings.append(
                        warning(
                            "decimal-mark",
                            f'{doubt}. It is read as the first; else set decimal to ",".',
                        )
                    )
                break
        return "."


def _are_digits(strings: Any) -> bool:
    return bool(pc.all(pc.ascii_is_decimal(strings)).as_py())


def _plain_numbers(strings: Any) -> FloatArray | None:
    """The quick way, for a column of plain numbers and blanks."""
    # Arrow takes long over each cell that it cannot cast.
    if len(strings) > _PROBE and _plain_numbers(strings[:_PROBE]) is None:
        return None
    try:
        return np.asarray(pc.cast(strings, pa.float64()))
    except pa.ArrowInvalid:
        pass
    try:
        known = pc.if_else(pc.is_in(strings, _PLAINLY_MISSING), None, strings)
        return np.asarray(pc.cast(known, pa.float64()).to_numpy(zero_copy_only=False))
    except pa.ArrowInvalid:
        return None
