"""Finds the rows that a draft cannot value, and lists them under `exclude`."""

import re

from varengine.base.errors import InputError, MarketDataError
from varengine.base.findings import note
from varengine.base.text import listing, name_key
from varengine.market.currency import major_unit
from varengine.market.factors import Conventions
from varengine.market.quotes.fx import exchange_rates
from varengine.market.series import Catalog
from varengine.positions.identifiers import looks_like_identifier
from varengine.positions.portfolio import Portfolio
from varengine.workflows.onboarding import rows
from varengine.workflows.onboarding.account import LeftOut
from varengine.workflows.onboarding.draft import (
    NO_PRICES,
    Draft,
)


def unplaced(
    draft: Draft, portfolio: Portfolio, catalog: Catalog | None, answered: bool
) -> dict[str, str]:
    """Why a row cannot be valued, by its location."""
    config, base = draft.config, draft.data.get("base_currency")
    held = list(zip(portfolio.positions, portfolio.locations, strict=True))
    found = catalog.find(rows.tickers(portfolio), lone=True) if catalog else {}
    currencies = {p.priced: p.currency for p, _ in held if p.priced and p.currency}
    currencies |= {t: c for t, s in found.items() if (c := s.currency) and c.isalpha()}
    conventions = Conventions(config, currencies, base)
    reasons = {
        entry.location: re.sub(r" Or add .+? to exclude\.", "", entry.problem)
        for entry in portfolio.entries
        if entry.problem
    }
    lacking: dict[str, str] = {}
    for position, location in held:
        code = major_unit(position.currency_in(conventions) or base or "")[0]
        if catalog and answered and base and code != base and code not in lacking:
            lacking[code] = _lacks_rate(draft, code, base)
        try:
            position.needs(conventions)
        except ValueError as error:
            reasons[location] = str(error)
        if catalog is NO_PRICES and position.priced:
            reasons[location] = "No prices were given. Name a file with --history-file."
        elif catalog and position.priced and position.priced not in found:
            numbered = looks_like_identifier(position.priced)
            fix = "Give its ticker in identifiers." if numbered else "Add its prices."
            reasons[location] = f"{catalog.explain_missing(position.priced)} {fix}"
        elif lacking.get(code):
            reasons[location] = lacking[code]
    return reasons


def _lacks_rate(draft: Draft, code: str, base: str) -> str:
    if not draft.data.keys() & {"history_file", "fx_file"}:
        return f"It is in {code}, and no exchange rates were given. Name them with --fx-file."
    try:
        rate = exchange_rates(draft.config, [code], base, draft.source)[0][code]
    except MarketDataError:
        return ""
    except InputError:
        if "fx_file" in draft.data:
            return f"It is in {code}, for which fx_file has no rate. Add a column {code}{base}."
        return (
            f"It is in {code}, and the prices have no rate for that. Add a column "
            f"{code}{base}, or set fx_file."
        )
    draft.findings.append(note("converted", f"{code} is converted to {base} by {rate.name}."))
    return ""


def leave_out(draft: Draft, portfolio: Portfolio, reasons: dict[str, str]) -> Portfolio:
    """By name where that hits no sound row, since tomorrow's export has other row numbers."""
    if not (bad := [entry for entry in portfolio.entries if entry.location in reasons]):
        return portfolio
    sound = [entry for entry in portfolio.entries if entry.location not in reasons]
    draft.left_out += [
        LeftOut(e.location, rows.name(e), reasons[e.location], rows.stated_value(e, portfolio))
        for e in bad
    ]
    if not any(e.position and not e.position.money for e in sound):
        lines = (f"{row.location}: {row.reason}" for row in draft.left_out[:20])
        hint = (
            ["For bonds, give --curve USD=FILE."]
            if any("curve" in r for r in reasons.values())
            else []
        )
        raise InputError("\n".join(["No position can be placed.", *lines, *hint]))
    taken = {name_key(name) for entry in sound for name in (entry.ticker, rows.name(entry))}
    keys: list[str | int] = []
    for entry in bad:
        names = (n for n in (entry.ticker, rows.name(entry)) if n and name_key(n) not in taken)
        keys.append(next(names, None) or entry.row)
    draft.data["exclude"] = list(dict.fromkeys([*draft.data.get("exclude", ()), *keys]))
    if numbers := [key for key in keys if isinstance(key, int)]:
        draft.needed.append(
            f"exclude lists rows by number ({listing(numbers)}). Check them in each new export."
        )
    kept = draft.read()
    still = {entry.location for entry in kept.entries}
    for entry in (entry for entry in bad if entry.location in still):
        raise InputError(f"{entry.location}: {reasons[entry.location]}")
    for entry in (entry for entry in sound if entry.location not in still):
        raise InputError(
            f"{bad[0].location}: {reasons[bad[0].location]}\nIt cannot be left out without "
            f"{entry.location}. Correct or remove it."
        )
    return kept
