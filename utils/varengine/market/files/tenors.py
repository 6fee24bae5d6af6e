"""Tenors, as publishers write them at the head of a column."""

import re
import unicodedata
from typing import Literal, NamedTuple

Quoted = Literal["par", "zero"]

_UNITS = {
    "d|days?|tage?|jours?": 1 / 365,
    "w|wks?|weeks?|wochen?|semaines?": 7 / 365,
    "m|mos?|mths?|months?|monate?|mois|mes|meses|mesi": 1 / 12,
    "y|yrs?|years?|j|jahre?|jaar|ans?|anos?|ann[oi]|年": 1.0,
}
_NUMBER = r"(?:\d*[.,])?\d+"
_PART = re.compile(rf"(?<![\d.,/])({_NUMBER})[ _-]?({'|'.join(_UNITS)})(?![a-z])")
_OVERNIGHT = re.compile(r"o/?n|overnight|iudsoia")
_CODES: tuple[tuple[str, float, Quoted], ...] = (
    (r"dgs(\d+)mo", 1 / 12, "par"),
    (r"dgs(\d+)", 1.0, "par"),
    (r"riflgfcm(\d+)_n\.b", 1 / 12, "par"),
    (r"riflgfcy(\d+)_n\.b", 1.0, "par"),
    (r"svenpy(\d+)", 1.0, "par"),
    (r"sveny(\d+)", 1.0, "zero"),
)
_BOE_CODE = re.compile(r"iud([sml])([nr])(zc|py)")
_GILT_CURVE = re.compile(r"glc (nominal|real) (\w+)")
_BOE_YEARS = {"s": 5.0, "m": 10.0, "l": 20.0}
_ECB_KEY = re.compile(r"(?:^|\.)(sr|py|if)_((?:\d+[ym])+)\)?$")
_NO_YIELD = re.compile(r"forward|fwd|spread|minus|breakeven|change|chg|oas|baa\d|aaa\d|\d ?x ?\d")


class Tenor(NamedTuple):
    years: float
    kind: Quoted | None = None
    """Where the header says so."""
    family: str = ""
    """The header's other words, such as 'usd swap'."""
    bare: bool = False
    """Whether it is a number with no unit, taken for years."""
    real: bool | None = None
    """Whether it is a real yield, where the header says so."""


def read_tenor(header: str) -> Tenor | None:
    """None for what is no yield of one tenor, such as a forward rate or the slope T10Y2Y.

    >>> [read_tenor(text).years for text in ("3 Mo", "DGS10", "1Y6M", "0.5")]
    [0.25, 10.0, 1.5, 0.5]
    """
    plain = unicodedata.normalize("NFKD", header).casefold().strip()
    text = "".join(letter for letter in plain if not unicodedata.combining(letter))
    tenor = _coded(text) or _spelt(text)
    return tenor if tenor and tenor.years > 0 else None


def _coded(text: str) -> Tenor | None:
    if re.fullmatch(_NUMBER, text):
        return Tenor(float(text.replace(",", ".")), bare=True)
    if _OVERNIGHT.fullmatch(text):
        return Tenor(1 / 365)
    for pattern, unit, kind in _CODES:
        if match := re.fullmatch(pattern, text):
            return Tenor(int(match[1]) * unit, kind, real=False)
    if match := _BOE_CODE.fullmatch(text):
        quoted: Quoted = "zero" if match[3] == "zc" else "par"
        return Tenor(_BOE_YEARS[match[1]], quoted, real=match[2] == "r")
    if (match := _GILT_CURVE.fullmatch(text)) and (spelt := _spelt(match[2])):
        return Tenor(spelt.years, "zero", real=match[1] == "real")
    if match := re.fullmatch(r"dfii(\d+)", text):
        return Tenor(float(match[1]), "par", real=True)
    if match := _ECB_KEY.search(text):
        spelt = _spelt(match[2]) if match[1] != "if" else None
        return Tenor(spelt.years if spelt else 0.0, "zero" if match[1] == "sr" else "par")
    return None


def _spelt(text: str) -> Tenor | None:
    parts = list(_PART.finditer(text))
    if not parts or _NO_YIELD.search(text):
        return None
    units = [next(u for words, u in _UNITS.items() if re.fullmatch(words, p[2])) for p in parts]
    counts = [float(part[1].replace(",", ".")) for part in parts]
    before, after = text[: parts[0].start()], text[parts[-1].end() :]
    # 1Y6M is one tenor; T10Y3M, 10Y-3M and 5Y5Y are slopes and forward rates.
    joined = units == [1, 1 / 12] and not text[parts[0].end() : parts[1].start()].strip()
    if len(parts) > 1 and not (joined and counts[1] < 12 and before != "t"):
        return None
    # So are ranges such as 7-10Y, and '1 1/2 Yr' is not read as half of itself.
    if re.search(r"\d[ -]+(to )?$", before):
        return None
    years = sum(count * unit for count, unit in zip(counts, units, strict=True))
    return Tenor(years, family=" ".join(re.findall(r"[^\W\d_]+", f"{before} {after}")))
