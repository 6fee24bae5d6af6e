"""Checks the names in param_config against the book."""

from collections.abc import Sequence

import numpy as np

from varengine.analysis.diagnostics import chosen_tickers
from varengine.analysis.stress.scenarios import CRISES
from varengine.analysis.stress.shocks import shifts_of
from varengine.base.errors import InputError
from varengine.base.findings import Finding, warning
from varengine.base.text import listing, name_key, suggest, tenor_name
from varengine.book.book import Book
from varengine.instruments.position import Position
from varengine.market.factors import KINDS
from varengine.market.quotes.gather import Quotes
from varengine.methods.param_config import ParamConfig


def check_names(
    params: ParamConfig, positions: Sequence[Position], quotes: Quotes, book: Book
) -> list[Finding]:
    """Refuse misspelt names in param_config. A shock to a real ticker that is not held warns."""
    findings = []
    if params.diagnostic_settings:
        chosen_tickers(book, params.diagnostic_settings)
    books = list(dict.fromkeys(p.book for p in positions if p.book))
    for limit in params.limits:
        if limit.book and name_key(limit.book) not in map(name_key, books):
            raise InputError(
                f"{params.origin}: a limit names the book {limit.book}, but the positions' books "
                f"are {listing(books) or 'not named'}.{suggest(limit.book, books)}"
            )
    scenarios = [*(stress.name for stress in params.stress), *CRISES]
    for name in (limit.scenario for limit in params.limits if limit.scenario):
        if name_key(name) not in map(name_key, scenarios):
            raise InputError(
                f"{params.origin}: a limit names the scenario {name}, but the stress tests are "
                f"{listing(scenarios, 20)}.{suggest(name, scenarios)}"
            )
    held = ["*", *quotes.prices, *book.market.named("fx")]
    known = set(map(name_key, held))
    tenors = sorted({f.tenor or 0.0 for f in book.market.factors if f.kind == "rate"})
    for stress in params.stress:
        if len(set(map(name_key, stress.shocks))) < len(stress.shocks):
            raise InputError(
                f"{params.origin}: the stress test {stress.name} shocks one name in two spellings. "
                "Keep one."
            )
        for shift in (stress.rate_shift, stress.spread_shift):
            lone = list(shift) if isinstance(shift, dict) and len(shift) == 1 else []
            if lone and tenors and not np.isclose(tenors, lone[0]).any():
                raise InputError(
                    f"{params.origin}: the stress test {stress.name} shifts {tenor_name(lone[0])} "
                    f"alone, but the curves have {listing(list(map(tenor_name, tenors)), 30)}. "
                    "Name one of them, or give several tenors to interpolate between."
                )
        for kind in shifts_of(stress) if stress.propagate else ():
            if not book.market.is_kind(kind).any():
                text = (
                    f"{params.origin}: the {KINDS[kind].stress_key} of the stress test "
                    f"{stress.name} is not propagated, since no position follows a dated "
                    f"{KINDS[kind].noun}. Shock a ticker that stands for it instead."
                )
                findings.append(warning("shift-not-propagated", text))
        for name in (name for name in stress.shocks if name_key(name) not in known):
            problem = f"{params.origin}: the stress test {stress.name} shocks {name}, which is"
            if quotes.offered is not None and name_key(name) not in map(name_key, quotes.offered):
                raise InputError(
                    f"{problem} not in {quotes.source}, nor a foreign currency of the book."
                    f"{suggest(name, held) or ' Correct or remove it.'}"
                )
            findings.append(warning("shock-not-held", f"{problem} not held.{suggest(name, held)}"))
    return findings
