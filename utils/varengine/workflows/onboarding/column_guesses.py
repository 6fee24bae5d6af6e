"""Proposes what the columns of an unknown file hold, from their cells. A user must confirm it."""

import re
from collections.abc import Mapping
from contextlib import suppress
from itertools import combinations
from typing import NamedTuple

import numpy as np

from varengine.base.arrays import FloatArray
from varengine.base.errors import InputError
from varengine.market.currency import currency_of_unit
from varengine.positions.identifiers import ISIN
from varengine.positions.reader.layout import index_of
from varengine.tables.dates import looks_like_date
from varengine.tables.numbers import NumberReader, is_missing, looks_like_number
from varengine.tables.table import Table

_TICKER = re.compile(r"(?=.*[A-Z])[A-Z0-9^][A-Z0-9.\-/=]{0,9}")
_MOST = 0.6
"""The share of a column's cells that must agree. The rest may be totals, cash or footers."""
_MOST_NUMERIC = 20
"""The columns that are tried as factors of one another."""


class Guess(NamedTuple):
    """A column's index, and the evidence for it."""

    column: int
    reason: str


def filled(table: Table, index: int) -> list[str]:
    """Return the cells of a column that hold more than a placeholder."""
    return [text for text in table.columns[index].texts if not is_missing(text)]


def nameable(table: Table) -> list[int]:
    """Return the columns that a layout can name: not the second of two with one header."""
    titles = table.head[-1][: len(table.columns)]
    return [i for i, title in enumerate(titles) if index_of(title.replace("|", " "), titles) == i]


def guess_columns(table: Table, known: Mapping[str, int]) -> dict[str, Guess]:
    """Return a column for each key that the cells suggest. `known` are those found by header."""
    guesses = {key: Guess(index, "by its header") for key, index in known.items()}
    cells = {index: texts for index in nameable(table) if (texts := filled(table, index))}

    def is_free(index: int) -> bool:
        return all(guess.column != index for guess in guesses.values())

    def propose(key: str, reason: str, counts: Mapping[int, int]) -> None:
        fit = [i for i in cells if is_free(i) and counts[i] >= _MOST * len(cells[i])]
        if fit and key not in guesses:
            guesses[key] = Guess(max(fit, key=lambda index: len(set(cells[index]))), reason)

    codes = {i: sum(len(t) == 3 and bool(currency_of_unit(t)) for t in cells[i]) for i in cells}
    propose("currency", "its cells are currencies", codes)
    for pattern, what in ((_TICKER, "tickers"), (ISIN, "ISINs")):
        counts = {i: len(set(filter(pattern.fullmatch, cells[i]))) for i in cells}
        propose("ticker", f"its cells look like {what}", counts)
    names = {i: len({t for t in cells[i] if is_word(t) and not ISIN.fullmatch(t)}) for i in cells}
    propose("label", "its cells look like names", names)
    numbers = {}
    for index in cells:
        if sum(map(looks_like_number, cells[index])) >= _MOST * len(cells[index]):
            with suppress(InputError):
                numbers[index] = NumberReader(table, None).read(table.columns[index]).values
    for key, guess in _sizes(table, dict(list(numbers.items())[:_MOST_NUMERIC])).items():
        if key not in guesses and is_free(guess.column):
            guesses[key] = guess
    return guesses


def is_word(text: str) -> bool:
    """Tell whether a cell is neither a number nor a date."""
    return not (looks_like_number(text) or looks_like_date(text))


def _sizes(table: Table, numbers: Mapping[int, FloatArray]) -> dict[str, Guess]:
    def is_product(first: int, second: int, result: int) -> bool:
        product, stated = abs(numbers[first] * numbers[second]), abs(numbers[result])
        rows = (product > 0) & (stated > 0)
        return bool(rows.any() and np.isclose(product, stated, rtol=0.005)[rows].mean() >= _MOST)

    whole = [
        index
        for index, values in numbers.items()
        if not np.nansum(values % 1)
        # 80.00 is written as a price is.
        and not any(re.search(r"[.,]\d\d?(?!\d)", text) for text in filled(table, index))
    ]
    triples = [
        (*sorted(pair, key=lambda index: index not in whole), result)
        for pair in combinations(numbers, 2)
        for result in numbers
        if result not in pair and len(set(pair) & set(whole)) == 1 and is_product(*pair, result)
    ]
    if len(triples) == 1:
        reason = "quantity times price is the value. Is it today's price, and not the cost?"
        quantity, price, value = triples[0]
        return {
            "quantity": Guess(quantity, "whole numbers, which times the price give the value"),
            "price": Guess(price, reason),
            "value": Guess(value, reason),
        }
    # With a cost beside the market's price, the cells do not tell which is which.
    if len(counts := {triple[0] for triple in triples}) == 1:
        return {"quantity": Guess(counts.pop(), "whole numbers, which times a price give a value")}
    if len(whole) == 1:
        return {"quantity": Guess(whole[0], "the only column of whole numbers. Is it money?")}
    return {}
