"""The rows of a positions file that are no positions: totals, headings and footers."""

import re
from math import isnan

from varengine.positions.reader import columns, lexicon
from varengine.positions.reader.cells import PositionCells
from varengine.positions.reader.sides import is_side_heading
from varengine.positions.vendors.registry import VENDORS
from varengine.tables.words import squeeze

_ROUNDING = 1e-4
"""The share by which a total may differ from the sum of its rounded rows."""


def is_total(cells: PositionCells, row: int, above: list[int]) -> bool:
    """`above` has the positions before it."""
    ticker = cells.text("ticker", row)
    names = [ticker] if ticker else cells.table.row(row)
    if ticker != "SUM" and any(squeeze(name) in lexicon.TOTALS for name in names):
        return True
    if not ticker and not cells.text("quantity", row) and any(map(_counts_a_type, names)):
        return True
    if squeeze(ticker) in lexicon.ACCOUNT_FIGURES:
        return True
    if squeeze(ticker) in lexicon.EMPTY_TOTALS and "value" in cells.indices:
        return cells.size("value").values[row] == 0
    if ticker and " " not in ticker:
        return False
    if not (phrases := [name for name in names if lexicon.TOTAL_PHRASE.search(name)]):
        said = ("ticker", "label", "type", "right", "currency", "expiry", "maturity", "coupon")
        unnamed = not any(cells.text(key, row) for key in (*said, "quantity"))
        return unnamed and _adds_up(cells, row, above)
    uncounted = "quantity" in cells.indices and not cells.text("quantity", row)
    # Total cash may be the only row that shows the cash.
    return (uncounted and "cash" not in phrases[0].lower()) or _adds_up(cells, row, above)


def _counts_a_type(name: str) -> bool:
    """Not of cash, since such a row may be the only one that has it."""
    found = (re.fullmatch(pattern, name) for vendor in VENDORS for pattern in vendor.type_headings)
    return any(columns.TYPE_WORDS.get(squeeze(m[1])) not in (None, "cash") for m in found if m)


def may_be_total(ticker: str) -> bool:
    """If not, no row with this ticker is one."""
    if ticker.isascii() and ticker.isalnum():
        return ticker.lower() in lexicon.TOTALS
    phrase = " " in ticker and lexicon.TOTAL_PHRASE.search(ticker)
    return bool(phrase) or squeeze(ticker) in (
        *lexicon.TOTALS,
        *lexicon.ACCOUNT_FIGURES,
        *lexicon.EMPTY_TOTALS,
    )


def _adds_up(cells: PositionCells, row: int, above: list[int]) -> bool:
    """Whether it is the sum of the last two or more positions."""
    for key in (key for key in ("value", "weight") if key in cells.indices):
        values, total = cells.size(key).values, 0.0
        for count, other in enumerate(reversed(above), 1):
            total += 0 if isnan(values[other]) else values[other]
            if count > 1 and abs(total - values[row]) <= _ROUNDING * abs(total):
                return True
    return False


def is_heading(cells: list[str]) -> bool:
    """Such as Equities. A word of up to five capitals may be a ticker."""
    text, *others = [cell for cell in cells if cell]
    known = squeeze(text) in columns.TYPE_WORDS or squeeze(text) in lexicon.HEADINGS
    known |= is_side_heading(text)
    return not others and known and len(text) > (5 if text.isupper() else 3)


def is_blank_total(cells: list[str]) -> bool:
    """A row with no size that sums other columns, such as the gains."""
    first = next(filter(None, cells))
    return first != "SUM" and squeeze(first) in lexicon.TOTALS


def stray_cash(cells: PositionCells, row: int) -> float | None:
    """Find the amount of a row of cash that a vendor has put outside the columns of sizes."""
    if not lexicon.CASH_ROW.fullmatch(cells.text("ticker", row)):
        return None
    return next(filter(None, (vendor.stray_cash(cells, row) for vendor in VENDORS)), None)
