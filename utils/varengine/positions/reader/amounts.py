"""Amount heads money for most, but the number of shares for some."""

from math import isclose

from varengine.tables.numbers import dissect
from varengine.tables.table import Table

_ROWS = 20
"""Enough for a vote, and quick in a long file."""
_ROUNDING = 2e-3
"""What a price that is rounded to cents may be out by, at 2.50 a share."""


def counts_shares(table: Table, amount: int, price: int) -> bool:
    """Whether, in most of the first rows, it times the price is another of the row's cells."""
    votes = []
    for row in range(min(len(table.row_numbers), _ROWS)):
        cells = [list(map(abs, possible_numbers(text))) for text in table.row(row)]
        products = [a * p for a in cells[amount] for p in cells[price] if a and p not in (0, 1)]
        others = [
            n for index, cell in enumerate(cells) if index not in (amount, price) for n in cell
        ]
        if products:
            votes.append(any(isclose(p, n, rel_tol=_ROUNDING) for p in products for n in others))
    return sum(votes) > len(votes) / 2


def possible_numbers(text: str) -> list[float]:
    """Return what a cell may mean: 1,234 is 1234 or 1.234, and a word is nothing."""
    number = dissect(text)
    return [number.value(mark) for mark in number.marks] if number else []
