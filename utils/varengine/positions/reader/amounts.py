"""Amount heads money for most, but the number of shares for some."""

from math import isclose

from varengine.tables.numbers import dissect
from varengine.tables.table import Table

_ROWS = 20


def counts_shares(table: Table, amount: int, price: int) -> bool:
    """Whether, in most of the first rows, it times the price is another of the row's cells."""
    votes = []
    for row in range(min(len(table.row_numbers), _ROWS)):
        cells = [_readings(text) for text in table.row(row)]
        products = [a * p for a in cells[amount] for p in cells[price] if a and p not in (0, 1)]
        others = [
            n for place, cell in enumerate(cells) if place not in (amount, price) for n in cell
        ]
        if products:
            votes.append(any(isclose(p, n, rel_tol=2e-3) for p in products for n in others))
    return sum(votes) > len(votes) / 2


def _readings(text: str) -> list[float]:
    number = dissect(text)
    return [abs(number.value(mark)) for mark in number.marks] if number else []
