"""The series that a run's numbers rest on, although they are none of its risk factors."""

from collections.abc import Iterator
from contextlib import suppress

from varengine.base.errors import VarEngineError
from varengine.book.book import Book
from varengine.market.factors import Need
from varengine.market.history.provenance import Provenance, provenance_of
from varengine.market.quotes.gather import read_need
from varengine.market.sources.source import MarketSources


def behind_durations(book: Book, source: MarketSources) -> Iterator[Provenance]:
    """Yield the curves and spreads from which `durations: auto` took the book's durations."""
    conventions, needs = book.market.conventions, list[Need]()
    if not conventions.config.estimates_durations:
        return
    for ticker in book.market.named("price"):
        if bond := conventions.bond_like(ticker):
            needs += conventions.curve(conventions.currencies.get(ticker))
            needs += [Need("spread", bond.spread)] if bond.spread else []
    for need in dict.fromkeys(needs):
        # What cannot be read was not used: that duration was given.
        with suppress(VarEngineError):
            series, _ = read_need(conventions.config, need, source)
            yield from provenance_of(series, conventions.config.span[1])
