"""What a reader should know about a book that is valid, and that can be forecast."""

from datetime import date

import numpy as np

from varengine.base.findings import Finding, critical, note, warning
from varengine.base.text import listing
from varengine.book.book import Book
from varengine.instruments.position import Position
from varengine.market.quotes.gather import Quotes
from varengine.methods.base import Task
from varengine.positions.portfolio import Portfolio


def date_warnings(portfolio: Portfolio, wanted: date, book: Book, task: Task) -> list[Finding]:
    findings = []
    last_price, last = book.dates[-1].item(), book.dates[task.rows[-1]].item()
    if wanted < date.max and (wanted - last_price).days > 4:
        findings.append(
            warning(
                "prices-end-early",
                f"The prices end on {last_price}, so the run ends there, not on {wanted}.",
            )
        )
    stated = max(position.date or date.min for position in portfolio.positions)
    if stated > last_price:
        text = (
            f"The positions of {stated} are later than the last price, on {last_price}, and are "
            "not in these numbers."
        )
        findings.append(critical("positions-after-prices", text))
    lines = book.period_at(task.rows[-1]).positions
    if expired := [line.label for line in lines if line.ends and line.ends < last]:
        findings.append(
            warning("expired", f"Expired by {last}, and no longer counted: {listing(expired)}.")
        )
    return findings


def horizon_warnings(quotes: Quotes, book: Book, task: Task) -> list[Finding]:
    held = book.hold(np.array(task.rows[-1:]))
    findings = [one for batch, _ in held.batches for one in batch.doubts()]
    recent = book.dates[: task.rows.stop][-70:]
    every_day = book.market.frequency.daily and np.is_busday(recent).mean() < 0.75
    rolling = [line.label for line in held.positions if line.life(book.tradedays) < np.inf]
    if rolling and every_day and book.tradedays < 360:
        findings.append(
            warning(
                "tradedays",
                f"The prices trade every day, but a day ages {listing(rolling, 3)} by "
                f"1/{book.tradedays} of a year, which overstates time decay. Set tradedays to 365.",
            )
        )
    last = book.dates[min(task.rows[-1] + task.horizon, len(book.dates) - 1)]
    for series in (one for factor, one in quotes.series.items() if factor.kind == "vol"):
        known = series.dates[~np.isnan(series.values)]
        if len(known) and book.dates[task.rows[-1]] <= known[-1] < last:
            findings.append(
                warning(
                    "volatilities-end",
                    f"{series.source}: the volatilities of {series.name} end on {known[-1]}. Later "
                    "P&L carries the last one forward for max_gap_days, and is blank after that.",
                )
            )
    return findings


def approximations(positions: tuple[Position, ...], book: Book, task: Task) -> list[Finding]:
    market, batches = book.market, book.structure(book.period_at(task.rows[-1])).batches
    findings = list(dict.fromkeys(one for batch, _ in batches for one in batch.findings))
    sized = [p for p in positions if p.shocked_with_stocks and (p.quantity is not None or p.ends)]
    quoted = {name for name, column in market.named("price").items() if column in market.quoted}
    if tickers := [p.priced for p in sized if p.priced not in quoted]:
        findings.append(
            note(
                "one-price",
                f"The source has one price for {listing(list(dict.fromkeys(tickers)), 3)}. If it "
                f"is adjusted for dividends, the exposures of quantities and strikes on earlier "
                f"dates are approximate.",
            )
        )
    if any(p.date for p in sized) and not market.splits:
        findings.append(
            note(
                "no-splits",
                "The source lists no splits. If it has adjusted for one, give the dated quantities "
                "and strikes before it in today's shares.",
            )
        )
    return findings
