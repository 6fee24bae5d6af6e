"""Gives a holding its exchange's currency, where nothing else says what its prices are in."""

import re
from collections.abc import Mapping, Sequence

from varengine.base.findings import Finding, note, warning
from varengine.base.text import listing, name_key
from varengine.instruments.position import Position
from varengine.market.currency import major_unit
from varengine.market.listings import HUNDREDTHS, currency_of_exchange, currency_of_suffix
from varengine.market.remedies import config_line
from varengine.positions.data_config import DataConfig
from varengine.positions.entry import Entry
from varengine.positions.symbols.prices import PriceNames

_US_TICKER = re.compile(r"[A-Z]{1,5}([.-][ABC])?")


def with_listed_currencies(
    entries: list[Entry], exchanges: Mapping[str, str], config: DataConfig, held: Sequence[Position]
) -> tuple[list[Entry], list[Finding]]:
    """Return the entries with the currencies of their listings, and what was assumed.

    `exchanges` has the file's exchange for each ticker, and `held` is the book of a list of trades.
    The positions, `currencies` and the price source all come first.
    """
    positions = [*(entry.position for entry in entries if entry.position), *held]
    stated = {name_key(p.priced) for p in positions if p.priced and p.currency}
    stated |= set(map(name_key, config.currencies))
    tickers = [t for t in dict.fromkeys(p.priced for p in positions) if t]
    by_suffix = {t: code for t in tickers if (code := currency_of_suffix(t))}
    listed = {t: code for t in tickers if (code := currency_of_exchange(exchanges.get(t, "")))}
    listed |= by_suffix
    bare = []
    if any(code != "USD" and name_key(t) not in stated for t, code in by_suffix.items()):
        bare = [t for t in tickers if t not in listed and _US_TICKER.fullmatch(t.upper())]
    listed = {
        t: c for t, c in (listed | dict.fromkeys(bare, "USD")).items() if name_key(t) not in stated
    }
    named = {*(p.currency for p in positions), *config.currencies.values(), config.base_currency}
    codes = {*listed.values(), *(major_unit(code)[0] for code in named if code)}
    base = config.base_currency
    if not listed or (len(codes) < 2 and base not in HUNDREDTHS):
        return entries, []
    if config.use_history:
        listed = {t: listed[t] for t in PriceNames(config).without_currency(list(listed))}
    else:
        # Yahoo states every currency. But it takes a bare ticker for a US one, which must clash.
        listed = {t: c for t, c in listed.items() if t not in by_suffix and c != "USD"}
    for ticker in (position.priced for position in held if position.priced):
        listed.pop(ticker, None)
    return _assigned(entries, listed, bare, config, bool(held))


def _assigned(
    entries: list[Entry], listed: dict[str, str], bare: list[str], config: DataConfig, trades: bool
) -> tuple[list[Entry], list[Finding]]:
    """A value or a weight is already in the base currency, so only a quantity is converted."""
    base, result = config.base_currency, []
    counted = {e.position.priced for e in entries if e.position and e.position.quantity is not None}
    taken = {t: code for t, code in listed.items() if t in counted and code != base}
    unclear = {t for t, code in taken.items() if code in HUNDREDTHS and config.use_history}
    for entry in entries:
        position = entry.position
        if position and (ticker := position.priced or "") in taken:
            code = taken[ticker]
            if ticker in unclear:
                problem = (
                    f"{ticker} is listed where prices may be in {HUNDREDTHS[code]}, {code} or "
                    "another currency, and its own do not say. Add "
                    f"{config_line('currencies', [ticker], HUNDREDTHS[code])} to data_config, "
                    "or the right one."
                )
                entry = entry._replace(position=None, problem=problem)
            elif trades and not base:
                problem = f"{ticker} is listed in {code}, unlike the book. Set base_currency."
                entry = entry._replace(position=None, problem=problem)
            else:
                entry = entry._replace(position=position.model_copy(update={"currency": code}))
        result.append(entry)
    findings, fix = [], "If their prices are in another currency, name it in currencies."
    if sure := [f"{t} in {c}" for t, c in taken.items() if t not in unclear and t not in bare]:
        text = f"Currencies follow the exchanges: {listing(sure, 10)}. {fix}"
        findings.append(note("listed-currency", text))
    if guessed := [ticker for ticker in bare if ticker in taken]:
        text = f"With no suffix, where others have one, {listing(guessed)} is taken to be in USD."
        findings.append(warning("unsuffixed-currency", f"{text} {fix}"))
    whole = [t for t, code in listed.items() if t in counted and code == base]
    if whole and base in HUNDREDTHS:
        text = (
            f"The prices of {listing(whole)} are taken to be in {base}, but their exchange mostly "
            f"quotes in {HUNDREDTHS[base]}, a hundredth of that. Say which in currencies."
        )
        findings.append(warning("may-be-hundredths", text))
    home = base or "USD"
    if abroad := [f"{t} ({c})" for t, c in listed.items() if t not in counted and c != home]:
        text = (
            f"No currency is given for {listing(abroad)}, so no risk of its exchange rate is "
            "counted. Name the currency of its prices in currencies, and set base_currency."
        )
        findings.append(warning("listed-abroad", text))
    return result, findings
