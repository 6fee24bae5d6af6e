"""What a reader should know about a book that is valid, and that can be forecast."""

from collections.abc import Iterator
from datetime import date

import numpy as np

from varengine.base.findings import Finding, critical, note, warning
from varengine.base.text import listing
from varengine.book.book import Book
from varengine.instruments.position import Position
from varengine.market.quotes.gather import Quotes
from varengine.methods.base import Task
from varengine.positions.portfolio import Portfolio


def date_warnings(portfolio: Portfolio, wanted: date, book: Book, task: Task) -> Iterator[Finding]:
    """Yield the warnings about prices, positions and expiries whose dates do not fit the run's."""
    last_price, last = book.dates[-1].item(), book.dates[task.rows[-1]].item()
    if wanted < date.max and (wanted - last_price).days > 4:
        text = f"The prices end on {last_price}, so the run ends there, not on {wanted}."
        yield warning("prices-end-early", text)
    stated = max(position.date or date.min for position in portfolio.positions)
    if stated > last_price:
        text = (
            f"The positions of {stated} are later than the last price, on {last_price}, and are "
            "not in these numbers."
        )
        yield critical("positions-after-prices", text)
    positions = book.period_at(task.rows[-1]).positions
    if expired := [p.label for p in positions if p.ends and p.ends < last]:
        yield warning("expired", f"Expired by {last}, and no longer counted: {listing(expired)}.")


def horizon_warnings(quotes: Quotes, book: Book, task: Task) -> Iterator[Finding]:
    """Yield the warnings about the last date's positions, and how they age over the horizon."""
    held = book.hold(np.array(task.rows[-1:]))
    for batch, _ in held.batches:
        yield from batch.warnings()
    # Of ten weeks of prices that include weekends, five in seven fall on weekdays.
    recent = book.dates[: task.rows.stop][-70:]
    every_day = book.market.frequency.daily and np.is_busday(recent).mean() < 0.75
    rolling = [p.label for p in held.positions if p.life(book.tradedays) < np.inf]
    if rolling and every_day and book.tradedays < 360:
        yield warning(
            "tradedays",
            f"The prices trade every day, but a day ages {listing(rolling, 3)} by "
            f"1/{book.tradedays} of a year, which overstates time decay. Set tradedays to 365.",
        )
    last = book.dates[min(task.rows[-1] + task.horizon, len(book.dates) - 1)]
    for series in (one for factor, one in quotes.series.items() if factor.traits.may_stand_still):
        known = series.dates[~np.isnan(series.values)]
        if len(known) and book.dates[task.rows[-1]] <= known[-1] < last:
            yield warning(
                "volatilities-end",
                f"{series.source}: the volatilities of {series.name} end on {known[-1]}. Later "
                "P&L carries the last one forward for max_gap_days, and is blank after that.",
            )


def approximations(positions: tuple[Position, ...], book: Book, task: Task) -> Iterator[Finding]:
    """Yield the notes on where the positions are valued only approximately."""
    market, batches = book.market, book.structure(book.period_at(task.rows[-1])).batches
    yield from dict.fromkeys(one for batch, _ in batches for one in batch.findings)
    sized = [p for p in positions if p.follows_stock and (p.quantity is not None or p.ends)]
    quoted = {name for name, column in market.named("price").items() if column in market.quoted}
    if tickers := [p.priced for p in sized if p.priced not in quoted]:
        yield note(
            "one-price",
            f"The source has one price for {listing(list(dict.fromkeys(tickers)), 3)}. If it "
            f"is adjusted for dividends, the exposures of quantities and strikes on earlier "
            f"dates are approximate.",
        )
    if any(p.date for p in sized) and not market.splits:
        yield note(
            "no-splits",
            "The source lists no splits. If it has adjusted for one, give the dated quantities "
            "and strikes before it in today's shares.",
        )
