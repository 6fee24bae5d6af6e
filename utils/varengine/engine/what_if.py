"""VaR and ES before and after some trades."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import date
from typing import Any

import pandas as pd

from varengine.analysis.findings.ranking import RunFindings
from varengine.analysis.risk import variants
from varengine.base.errors import InputError
from varengine.base.findings import Finding, warning
from varengine.base.text import name_key
from varengine.engine.inputs import Setup, set_up, with_quotes
from varengine.instruments.position import Position
from varengine.methods.base import Model
from varengine.positions.held_terms import namesakes, same_contract
from varengine.positions.trades import Trades, read_trades


def what_if(
    setup: Setup, models: Sequence[Model[Any]], forecasts: pd.DataFrame, trades: Trades
) -> tuple[pd.DataFrame, list[Finding]]:
    """Return each model's last VaR and ES before and after trades, and the warnings they bring."""
    if setup.source is None:
        raise InputError("what_if needs the market data's source. Run the configs again.")
    row = setup.task.rows[-1]
    day = setup.book.dates[row].item()
    held, since = variants.positions_on(setup.book, row), None
    if setup.positions[0].date:
        # Dated holdings are in the shares of their day, and so are their trades.
        ratios = {ticker: float(own[row]) for ticker, own in setup.book.market.splits.items()}
        held, since = [p.after_split(1 / ratios.get(p.priced or "", 1)) for p in held], day
    data, traded = read_trades(setup.data, trades, held)
    spellings = {name_key(name): name for p in held for name in (p.ticker, p.book) if name}
    added = [_like_the_book(position, spellings, day) for position in traded.positions]
    locations = (where.replace(f"{data.origin}: positions", "trades") for where in traded.locations)
    portfolio = replace(
        traded,
        positions=tuple(p.model_copy(update={"date": since}) for p in (*held, *added)),
        locations=(*[data.origin] * len(held), *locations),
        # A file of trades neither dates the book nor says what it is worth.
        export=None,
    )
    risk = setup.params.risk_config.model_copy(update={"start": None, "end": day})
    params = setup.params.model_copy(
        update={"risk_config": risk, "stress": (), "limits": (), "diagnostics": False}
    )
    # The trades must not change the currency that the book is reported in.
    base = setup.book.market.conventions.base_currency
    data = data.model_copy(update={"benchmark": None, "nav": None, "base_currency": base})
    inputs = with_quotes(data, params, portfolio, setup.source, setup.as_of)
    after = set_up(inputs, last_only=True)
    last, table = after.task.rows[-1], forecasts.groupby("model", sort=False).tail(1)
    if (reached := after.book.dates[last].item()) != day:
        raise InputError(
            f"With the trades, the prices reach only {reached}, but the run is of {day}. Add the "
            "later prices, or use --as-of."
        )
    remade = [variants.remade(model, after.book, last) for model in models]
    results = [variants.risk_on(model, last) for model in remade]
    table = table[["model", "var", "es"]].reset_index(drop=True)
    table[["var_after", "es_after"]] = results
    known = {one.text for one in (*_warnings(setup, models), *setup.findings)}
    found = list(_doubts(setup, added, after.histories.ends, day))
    found += [one for one in _warnings(after, remade) if one.text not in known]
    for old, new in zip(models, remade, strict=True):
        if old.description != new.description:
            text = (
                f"Model {old.spec.name} changes with the trades, which is part of the difference. "
                f"Before: {old.description}. After: {new.description}."
            )
            found.append(warning("model-changes", text))
    return table, found


def _doubts(
    setup: Setup, added: Sequence[Position], ends: Mapping[str, date], day: date
) -> Iterator[Finding]:
    """Trades that are valid, but probably not as they were meant."""
    data, held = setup.data, setup.book.period_at(setup.task.rows[-1]).positions
    if data.unsized and any(p.weight for p in added) and not any(p.weight for p in setup.positions):
        yield warning(
            "trade-weights",
            "The trades' weights are fractions of total_position, which is "
            f"{data.total_position:,.0f} by default. Set it, or give each a quantity or a "
            f"value.",
        )
    shares = {p.priced for p in held if p.follows_stock}
    contracts = {p.priced: p.type for p in held if p.priced not in shares}
    for ticker in dict.fromkeys(p.priced for p in added if p.outright and p.quantity):
        if ticker in contracts:
            yield warning(
                "trade-as-shares",
                f"The book holds {ticker} as a {contracts[ticker]}, but the trade is read as "
                "shares. For contracts, give it a type and a multiplier.",
            )
    for trade in (p for p in added if not (p.outright or p.money)):
        lots = namesakes(trade, held)
        if lots and not any(same_contract(trade, lot) for lot in lots):
            yield warning(
                "trade-other-terms",
                f"The trade in {trade.label} states terms that differ from the holding's, so it "
                "is another contract. To trade the one that is held, leave them out.",
            )
    for ticker in dict.fromkeys(p.priced for p in added if p.priced):
        if ends.get(ticker, day) < day:
            yield warning(
                "trade-ended", f"{ticker} ended on {ends[ticker]}, so its trade changes no risk."
            )


def _warnings(setup: Setup, models: Sequence[Model[Any]]) -> list[Finding]:
    accepted, damage = setup.data.accept_jumps, setup.damage
    found = RunFindings(setup.book, models, setup.params, accepted, damage, setup.findings)
    return [one for one in found.ranked() if not one.is_note]


def _like_the_book(position: Position, spellings: Mapping[str, str], day: date) -> Position:
    """A price with no date is that of the run's last date."""
    names = {key: getattr(position, key) for key in ("ticker", "book")}
    same = {key: spellings.get(name_key(name), name) for key, name in names.items() if name}
    priced = {"price_date": position.marked_on or day} if position.marked else {}
    return position.model_copy(update=same | priced)
