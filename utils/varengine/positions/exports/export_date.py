"""The day on which a positions file was written, by its title lines, its footer or its name."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from functools import lru_cache
from pathlib import Path

import numpy as np

from varengine.base.errors import InputError
from varengine.base.findings import Finding
from varengine.tables.dates import looks_like_date, read_dates
from varengine.tables.table import Cells, Table, text_array

AMBIGUOUS_DATE = "ambiguous-date"
_MONTH, _DAY, _GAP = r"[^\W\d_]{3,9}", r"\d\d?(?:st|nd|rd|th)?", r"[-/., ]{0,2}"
_SPELLINGS = (
    r"\d{4}[-/.年]\d\d?[-/.月]\d\d?",
    r"\d\d?[-/.]\d\d?[-/.](?:\d{4}|\d\d)",
    rf"{_DAY}{_GAP}{_MONTH}{_GAP}\d{{4}}",
    rf"{_MONTH}{_GAP}{_DAY}[-/., ]{{1,2}}\d{{4}}",
    rf"\d{{4}}-{_MONTH}-\d\d?",
    rf"\d\d?-?{_MONTH}-?\d\d",
    r"20\d{6}(?=\d{6}\b|\d{4}\b|\D|$)",
)
# Each is tried at every offset: "for 28, 2024" must not hide a real date that overlaps it.
_DATES = [
    re.compile(rf"(?<!\d)(?=({one}){'' if one.startswith('20') else '(?![0-9])'})")
    for one in _SPELLINGS
]
_CUES = (
    re.compile(r"\bas[ -]?(of|at)\b|valuation|stichtag|\bstand\b|\bper\b"),
    re.compile(r"position|holding|portfolio|statement|period|bestand|depot"),
    re.compile(r"download|export|generated|created|printed|\bdat(e|um)\b|erstellt"),
)
"""What stands before the export's date, the surest first."""
_OTHER_DATES = re.compile(
    r"incept|launch|since|opened|matur|expir|settle|dividend|birth|prospectus|purchase|bought|"
    r"acquired|trade date|auflage|auflegung"
)
_FOOTER_LENGTH = 120
"""A longer line is small print, whose dates are about something else."""


@dataclass(frozen=True)
class WrittenDate:
    """A date, and where it stands. 4/1/24 has two readings: month first, and day first."""

    readings: tuple[date, ...]
    where: str
    order: str = ""
    """mdy or dmy, if its spelling can only be read that way."""


@lru_cache(maxsize=1024)
def _readings(text: str, order: str | None) -> tuple[date, ...]:
    try:
        table = Table("", [], [Cells(text_array([text]))], np.array([1]), "")
        found = read_dates(table, 0, order)
    except InputError:
        return ()
    days = [one[0].item() for one in (found.values, found.alternative) if one is not None]
    return tuple(dict.fromkeys(filter(None, days)))


def _order(text: str, readings: tuple[date, ...]) -> str:
    match = re.fullmatch(r"(\d\d?)[-/.](\d\d?)[-/.]\d+", text)
    if not match or len(readings) > 1 or int(match[1]) == int(match[2]):
        return ""
    return "dmy" if int(match[1]) == readings[0].day else "mdy"


def _dates_in(line: str, where: str, order: str | None) -> list[tuple[str, WrittenDate]]:
    """Each date, with the words between it and the one before."""
    spans = {m.span(1) for pattern in _DATES for m in pattern.finditer(line)}
    found, done = [], 0
    for start, end in sorted(spans, key=lambda span: (span[0], -span[1])):
        text = line[start:end]
        if start >= done and looks_like_date(text) and (readings := _readings(text, order)):
            found.append(
                (line[done:start].lower(), WrittenDate(readings, where, _order(text, readings)))
            )
            done = end
    return found


def in_column(cell: str, day: date, order: str | None) -> WrittenDate:
    """`day` is what the file's reader made of the cell."""
    where = "its date column"
    found = (written for _, written in _dates_in(cell, where, order) if day in written.readings)
    return next(found, WrittenDate((day,), where))


def without_doubt(findings: Iterable[Finding]) -> list[Finding]:
    """Once the prices or the other files have told the day from the month."""
    return [one for one in findings if one.code != AMBIGUOUS_DATE]


def in_lines(titles: Iterable[str], footer: Iterable[str], order: str | None) -> WrittenDate | None:
    """Find the export's date in the lines above and below its table."""
    offers: dict[int, list[WrittenDate]] = {}
    short = [line for line in footer if len(line) <= _FOOTER_LENGTH]
    for where, lines in (("its title", titles), ("its footer", short)):
        for line in lines:
            rank = len(_CUES)
            for before, written in _dates_in(line[:1000], where, order):
                # The end of a period shares the words before its start.
                rank = next((i for i, cue in enumerate(_CUES) if cue.search(before)), rank)
                # An account's number may look like 20240328.
                number = re.search(r"(account|acct|konto|number|no\.?|#)\W*$", before)
                plain = rank < len(_CUES) or where == "its title"
                if plain and not number and not _OTHER_DATES.search(before[-30:]):
                    offers.setdefault(rank, []).append(written)
    return max(offers[min(offers)], key=lambda one: max(one.readings)) if offers else None


def in_name(path: Path, order: str | None) -> WrittenDate | None:
    """Find the latest date in a file's name."""
    name = re.sub(
        r"(?<=\d)[_ ](?=\d\d?(?!\d))|(?<!\d{3})(?<=\d)[_ ](?=\d{4}(?!\d))", "-", path.stem
    )
    name = re.sub(r"(?<!\d)([0-3]\d)([0-3]\d)(20\d\d)(?!\d)", _separated, name.replace("_", " "))
    found = [written for _, written in _dates_in(name, "its name", order)]
    return max(found, key=lambda one: max(one.readings), default=None)


def _separated(match: re.Match[str]) -> str:
    """03282024 as 03-28-2024."""
    return "-".join(match.groups())
