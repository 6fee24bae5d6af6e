"""Keeps a frame's prices on foreign exchanges from passing for the base currency."""

from collections.abc import Sequence

from varengine.base.errors import InputError
from varengine.base.findings import Finding, warning
from varengine.base.text import listing
from varengine.instruments.position import Position
from varengine.market.factors import Conventions
from varengine.market.listings import HUNDREDTHS, currency_of_suffix
from varengine.market.remedies import config_line


def check_suffixes(positions: Sequence[Position], conventions: Conventions) -> list[Finding]:
    """Refuse a quantity whose suffix names another currency than the book's, and none is given.

    A value or a weight is already in the base currency, so it gets only a warning.
    """
    tickers = (p.priced for p in positions if p.priced and p.priced not in conventions.currencies)
    listed = {ticker: currency_of_suffix(ticker) for ticker in tickers}
    if set(listed.values()) <= {None, "USD"}:
        return []
    # Beside tickers with a suffix, one without is taken for a US listing.
    codes = {ticker: code or "USD" for ticker, code in listed.items()}
    home = conventions.base_currency or min(codes.values(), key=lambda code: code != "USD")
    counted = {p.priced for p in positions if p.quantity is not None}
    abroad = {ticker: code for ticker, code in codes.items() if code != home}
    if unsafe := [ticker for ticker in abroad if ticker in counted]:
        code = abroad[unsafe[0]]
        example = config_line("currencies", unsafe[:1], HUNDREDTHS.get(code, code))
        raise InputError(
            f"prices: no currency is given for {listing([f'{t} ({abroad[t]})' for t in unsafe])}, "
            f"whose listing is not in {home}. Set base_currency, and name the currency of each "
            f"one's prices, as in {example}, or {home} if they are already converted."
        )
    findings = []
    if abroad:
        text = (
            f"No currency is given for {listing([f'{t} ({c})' for t, c in abroad.items()])}, so no "
            "risk of its exchange rate is counted. Name the currency of its prices in currencies, "
            "and set base_currency."
        )
        findings.append(warning("listed-abroad", text))
    whole = [ticker for ticker in codes if ticker in counted]
    if whole and conventions.base_currency in HUNDREDTHS:
        text = (
            f"The prices of {listing(whole)} are taken to be in {home}, but their exchange mostly "
            f"quotes in {HUNDREDTHS[home]}, a hundredth of that. Say which in currencies."
        )
        findings.append(warning("may-be-hundredths", text))
    return findings
