"""What can be said of an export's rows without valuing them."""

import re
from collections import defaultdict
from collections.abc import Collection
from datetime import date
from math import copysign

import pandas as pd

from varengine.base.text import name_key
from varengine.instruments.options.terms import Option
from varengine.instruments.position import Position
from varengine.instruments.rates.debt import Debt
from varengine.market.series import Catalog
from varengine.positions.entry import Entry
from varengine.positions.portfolio import Portfolio


def name(entry: Entry) -> str:
    return entry.position.label if entry.position else entry.ticker


def suffix(ticker: str) -> str:
    """Its exchange at Yahoo, such as L for VOD.L. BRK.B has none."""
    match = re.search(r"\.([A-Z]{2,3}|[FLTV])$", ticker.upper())
    return match[1] if match else ""


def tickers(portfolio: Portfolio) -> list[str]:
    return list(dict.fromkeys(p.priced for p in portfolio.positions if p.priced))


def stated_value(entry: Entry, portfolio: Portfolio) -> float | None:
    """The file's own market value of a row."""
    if entry.value is None and portfolio.export:
        return portfolio.export.values.amounts.get(entry.row)
    return entry.value


def share_of(indices: Collection[int], portfolio: Portfolio) -> float:
    """The share of the file's own values that these positions have; 1 if it does not tell."""
    values = [stated_value(entry, portfolio) for entry in portfolio.entries if entry.position]
    gross = sum(abs(value or 0.0) for value in values)
    own = [values[index] for index in indices]
    if own and (None in own or not gross):
        return 1.0
    return sum(abs(value or 0.0) for value in own) / (gross or 1.0)


def needs_curves(portfolio: Portfolio) -> bool:
    return any(not (position.priced or position.money) for position in portfolio.positions)


def unmarked(portfolio: Portfolio) -> list[str]:
    """The underliers of options with neither a price nor a volatility."""
    options = (e.position for e in portfolio.entries if isinstance(e.position, Option))
    return list(dict.fromkeys(o.ticker for o in options if not o.given("price", "implied_vol")))


def blame(error: str, portfolio: Portfolio, catalog: Catalog) -> dict[str, str]:
    """By location, the lines of an error that begin with a row, a position or a ticker's prices."""
    subjects = defaultdict(list)
    sources = {name_key(series.name): series.source for series in catalog.series}
    for position, location in zip(portfolio.positions, portfolio.locations, strict=True):
        starts = [f"{location}: ", f"{position.label}: "]
        if ticker := position.priced:
            starts.append(f"{sources.get(name_key(ticker), catalog.source)}: {ticker} ")
        for start in starts:
            subjects[start].append(location)
    return {
        location: line.removeprefix(f"{location}: ")
        for line in error.splitlines()
        for gap in re.finditer(" ", line)
        for location in subjects.get(line[: gap.end()], ())
    }


def as_stated(portfolio: Portfolio, base: str | None) -> pd.DataFrame:
    """The latest holdings, with the values that the export gives or implies."""

    def value(position: Position, row: int) -> float | None:
        if position.quantity is None:
            return position.value
        if position.currency not in (None, base):
            return None
        price = 1.0 if position.money else None
        if isinstance(position, Option):
            price = position.price
        elif isinstance(position, Debt) and portfolio.export:
            amount = portfolio.export.values.amounts.get(row)
            return None if amount is None else copysign(amount, position.quantity)
        elif position.outright and position.priced and (export := portfolio.export):
            if row in export.values.amounts:
                return copysign(export.values.amounts[row], position.quantity)
            price = export.prices.amounts.get(row)
        return None if price is None else position.quantity * position.contract_size * price

    last = max(position.date or date.min for position in portfolio.positions)
    rows = zip(portfolio.positions, portfolio.rows, strict=True)
    held = [(p, row) for p, row in rows if (p.date or date.min) == last]
    records = [(p.label, p.type, p.quantity, value(p, row)) for p, row in held]
    frame = pd.DataFrame(records, columns=["position", "type", "quantity", "value"])
    return frame.astype({"quantity": float, "value": float})
