"""The rows of a positions file that are no positions: totals, lots, headings and footers."""

import re
from collections.abc import Sequence

import numpy as np

from varengine.positions.reader import columns, lexicon
from varengine.positions.reader.amounts import possible_numbers
from varengine.positions.reader.cells import PositionCells
from varengine.positions.reader.sides import is_side_heading
from varengine.tables.words import squeeze

_ROUNDING = 1e-4
"""The share by which a total may differ from the sum of a run of rounded rows."""
_WHOLE_ROUNDING = 5e-3
"""And from that of all the rows, whose weights may have one decimal."""
_TERMS = ("label", "type", "right", "currency", "expiry", "maturity", "coupon", "quantity")
_LEVELS = {"summary", "lot"}


def may_be_total(name: str) -> bool:
    """If not, no row with this ticker is one."""
    if name.isalnum():
        return name != "SUM" and squeeze(name) in lexicon.TOTALS
    phrase = " " in name and lexicon.TOTAL_PHRASE.search(name)
    return bool(phrase) or squeeze(name) in lexicon.TOTALS


def is_total(cells: PositionCells, row: int, above: Sequence[int], below: Sequence[int]) -> bool:
    """`above` has the positions before it, and `below` the rows after it that have a size.

    TOTAL is a ticker too, and Total Return a fund, so such a row has to be a sum.
    """
    ticker = cells.text("ticker", row)
    names = {squeeze(n) for n in ([ticker] if ticker else cells.table.row(row)) if may_be_total(n)}
    if not names:
        unnamed = not any(cells.text(key, row) for key in ("ticker", *_TERMS))
        return unnamed and _adds_up(cells, row, above[::-1], 2)
    if (names - {"total"} if ticker else names) & set(lexicon.TOTALS):
        return True
    counted = cells.text("quantity", row)
    # By now the header has let go of a price column that no option or bond needs.
    price = columns.find_columns(cells.header.titles, cells.header.chosen).get("price")
    priced = price is not None and possible_numbers(cells.table.row(row)[price])
    if ticker.isupper() and counted and priced:
        return False
    uncounted = "quantity" in cells.indices and not counted
    last = all(may_be_total(cells.text("ticker", other)) for other in below)
    bare = names == {"total"} and not counted
    if bare and last and (uncounted or not ticker.isupper()):
        return True
    fewest = 1 if uncounted or bare else 2
    return _adds_up(cells, row, above[::-1], fewest) or _adds_up(cells, row, below, fewest)


def _adds_up(cells: PositionCells, row: int, others: Sequence[int], fewest: int) -> bool:
    """Whether it is the sum of the first few of the others."""
    keys = [key for key in ("value", "weight") if cells.text(key, row)] or ["quantity"]
    for key in cells.indices.keys() & keys:
        values = np.array(cells.size(key).values)
        sums = np.nancumsum(values[list(others)])[fewest - 1 :]
        rounding = np.full(len(sums), _ROUNDING)
        rounding[1:][-1:] = _WHOLE_ROUNDING
        if (np.abs(sums - values[row]) <= rounding * np.abs(sums)).any():
            return True
    return False


def counted_lots(cells: PositionCells) -> set[int]:
    """Return the indices of the rows that are marked Lot, and whose holding has a Summary."""
    index = next((i for i in cells.header.unread if cells.header.words(i) == _LEVELS), None)
    if index is None:
        return set()
    keys = ("ticker", "book", "date", "strike", "expiry")
    levels = list(map(squeeze, cells.table.columns[index].texts))
    names = [[cells.text(key, row) for key in keys] for row in range(len(levels))]
    summed = {tuple(n) for n, level in zip(names, levels, strict=True) if level == "summary"}
    # A lot may leave out what its summary says, and its date may be that of its purchase.
    summed |= {(*name[:2], "", *name[3:]) for name in summed}
    dated = len({name[2] for name in summed}) > 2
    lots = {row: names[row] for row, level in enumerate(levels) if level == "lot"}
    return {
        row
        for row, (ticker, book, day, *terms) in lots.items()
        if not ticker or (ticker, book, day if dated else "", *terms) in summed
    }


def is_heading(cells: list[str]) -> bool:
    """Such as Equities. A word of up to five capitals may be a ticker."""
    text, *others = filter(None, cells)
    known = squeeze(text) in (*columns.TYPE_WORDS, *lexicon.HEADINGS) or is_side_heading(text)
    return known and not (others or re.fullmatch("[A-Z]{,5}|.{,3}", text))


def is_blank_total(cells: list[str]) -> bool:
    """A row with no size that sums other columns, such as the gains."""
    first = next(filter(None, cells))
    return first != "SUM" and squeeze(first) in lexicon.TOTALS
