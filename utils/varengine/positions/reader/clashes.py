"""Finds two companies that go by one ticker, and would otherwise share one's prices."""

from collections import defaultdict

from varengine.base.text import listing, name_key
from varengine.positions.entry import Entry
from varengine.positions.reader import lexicon
from varengine.positions.reader.cells import PositionCells
from varengine.tables.numbers import is_missing
from varengine.tables.words import squeeze

_APART = 1.1
"""One company's shares are worth the same in every row, but for rounding and the hour."""


def refuse_shared_tickers(
    cells: PositionCells, entries: list[Entry], rows: list[int]
) -> list[Entry]:
    keys = {ticker: name_key(ticker) for ticker in {entry.ticker for entry in entries}}
    if len({(keys[entry.ticker], entry.date) for entry in entries}) == len(entries):
        return entries

    def texts(known: tuple[str, ...]) -> list[list[str]]:
        indices = (p for p, title in enumerate(cells.header.titles) if squeeze(title) in known)
        return [cells.table.columns[index].texts for index in indices]

    codes, names = texts(lexicon.IDENTIFIERS), texts(lexicon.COMPANIES)
    listings = texts((*lexicon.LISTINGS, "currency"))
    lots: dict[object, list[int]] = defaultdict(list)
    for index, entry in enumerate(entries):
        if entry.position and entry.position.outright and entry.row not in cells.config.exclude:
            lots[keys[entry.ticker], entry.date].append(index)

    def distinct(among: list[list[str]], group: list[int]) -> list[str]:
        """The cells of the first column in which the rows differ."""
        for column in among:
            found = {column[rows[index]] for index in group}
            spelt = {squeeze(text): text for text in sorted(found) if not is_missing(text)}
            if len(spelt) > 1:
                return list(spelt.values())
        return []

    entries = list(entries)
    for group in (group for group in lots.values() if len(group) > 1):
        called, listed = distinct(names, group), distinct(listings, group)
        prices = [price for index in group if (price := entries[index].price)]
        apart = bool(prices) and max(prices) > _APART * min(prices)
        unlike = len({squeeze(name.split()[0]) for name in called}) > 1
        coded = distinct(codes, group)
        if coded or (called and listed) or (apart and (unlike or listed)):
            problem = (
                f"{entries[group[0]].ticker} stands for different securities "
                f"({listing(called or coded or listed, 5)}). Give each the ticker of its own "
                "prices, or add the row of one to exclude."
            )
            for index in group:
                entries[index] = entries[index]._replace(position=None, problem=problem)
    return entries
