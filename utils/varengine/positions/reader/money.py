"""The tickers and labels that stand for money."""

import re
from functools import lru_cache
from typing import NamedTuple

from varengine.market.currency import currency_of_unit
from varengine.tables.words import squeeze, vocabulary

_MONEY = frozenset(
    vocabulary(
        "cash sweep deposit deposits balance balances account accounts acct liquidity kasse "
        "bargeld barbestand kontostand liquiditat liquidites especes liquiditeiten efectivo "
        "liquidez liquidita contanti kontanter gotowka verrechnungskonto guthaben solde saldo"
    )
)
_QUALIFIERS = vocabulary(
    "and in at on of us cur ccy currency equivalent equivalents investments bank hand free core "
    "ending net settled unsettled uninvested available dollar dollars money market fdic insured "
    "vehicle program margin brokerage other others collateral component reserve reserves"
)
_PHRASES = re.compile(
    "pendingactivity|(?:unsettled|uninvested|available)funds|moneymarket(?:funds?)?"
)
_FUND = re.compile(r"[A-Z]{3}XX\**")
"""Nasdaq ends the symbols of money-market funds in XX."""
_DEPOSIT = re.compile(
    r"(?i)money (market|mkt|fund)|\b(mmkt|mmf|sweep|cash|csh|fdic)\b|geldmarkt|liquidity f"
    r"|deposit (progra?m|account)|bank deposit|payables? (&|and) receiv|other assets"
    r"|(trsy|treasury|govt|government) oblig"
)
_SIGNS = {"€": "EUR", "£": "GBP"}


class CashName(NamedTuple):
    """What a ticker or a label says, taken as a whole."""

    plain: bool
    """Whether it says nothing but cash and a currency."""
    currency: str | None = None
    """That of a plain one."""


@lru_cache(maxsize=4096)
def cash_name(name: str) -> CashName:
    """Say whether a name is just cash, as `USD Cash` is and `Cash Cows ETF` is not."""
    text = re.sub(r"\bu\.?s\.? dollars?", "usd", name.casefold())
    tokens = set(re.findall(r"[^\W_]+|[€£]", text.replace("cash", " cash "))) - set(_QUALIFIERS)
    units = {t: code for t in tokens - {"p"} if (code := currency_of_unit(_SIGNS.get(t, t)))}
    codes = set(units.values())
    if tokens and len(codes) < 2 and _MONEY.issuperset(map(squeeze, tokens - units.keys())):
        return CashName(True, min(codes, default=None))
    return CashName(bool(_PHRASES.fullmatch(squeeze(name))))


def is_money_fund(ticker: str) -> bool:
    """Say whether a symbol is that of a money-market fund."""
    return bool(_FUND.fullmatch(ticker))


def is_deposit(text: str) -> bool:
    """Say whether a row with no ticker, at a price of 1, is described as money, and no bond."""
    return bool(_DEPOSIT.search(text))


def is_cash_label(name: str) -> bool:
    """Say whether a name is cash, and cannot be a ticker as CASH and NOK can."""
    plain, code = cash_name(name)
    like_a_ticker = name.isupper() and " " not in name
    return plain and (not like_a_ticker or bool(code and "CASH" in name))
