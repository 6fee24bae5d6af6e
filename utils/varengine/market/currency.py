"""Which currency each price is in, and which one the book is reported in."""

import re
from collections.abc import Mapping

from varengine.base.errors import InputError
from varengine.base.text import listing
from varengine.tables.words import vocabulary

_MINOR_UNITS = {
    "GBp": ("GBP", 0.01),
    "GBX": ("GBP", 0.01),
    "ZAc": ("ZAR", 0.01),
    "ZAC": ("ZAR", 0.01),
    "ILA": ("ILS", 0.01),
    "USX": ("USD", 0.01),
    "KWF": ("KWD", 0.001),
}
_SHARED_SIGNS = {
    "$": ("USD", "CAD", "AUD", "NZD", "HKD", "SGD", "TWD", "MXN"),
    "£": ("GBP",),
    "€": ("EUR",),
    "¥": ("JPY", "CNY"),
    "₹": ("INR",),
}


_CODES = vocabulary(
    "USD EUR GBP JPY CHF CAD AUD NZD HKD SGD TWD MXN CNY CNH INR KRW BRL ZAR SEK NOK DKK ISK PLN "
    "CZK HUF RON TRY RUB ILS AED SAR QAR KWD EGP THB MYR IDR PHP VND CLP COP PEN ARS NGN KES PKR"
)
_SPELLINGS = {
    "US$": "USD",
    "C$": "CAD",
    "A$": "AUD",
    "HK$": "HKD",
    "R$": "BRL",
    "zł": "PLN",
}
_WORDS = {"pence": "GBp", "euro": "EUR", "euros": "EUR"}


def currency_of_unit(unit: str) -> str | None:
    """Return the code or sign that a table's text stands for, if it is a currency at all."""
    if unit in _MINOR_UNITS or unit in _SHARED_SIGNS:
        return unit
    if unit == "p" or unit.lower() in _WORDS:
        return _WORDS.get(unit.lower(), "GBp")
    known = unit.upper() in _CODES or unit.upper() in _MINOR_UNITS
    return unit.upper() if known else _SPELLINGS.get(unit)


def currency_in_header(header: str) -> str | None:
    """Return the currency of a header such as Close (USD), if it has one."""
    match = re.search(r"[(\[](?:in )?([^(\[ ]+)[)\]]$| ([A-Z]{2}[A-Zp]|[$€£¥])[)\]]?$", header)
    return currency_of_unit(match[1] or match[2]) if match else None


def major_unit(currency: str) -> tuple[str, float]:
    """Return the major currency and the worth of one unit in it: ('GBP', 0.01) for pence."""
    return _MINOR_UNITS.get(currency, (currency, 1.0))


def may_mean(unit: str, code: str) -> bool:
    """Tell whether a table's code or sign can stand for a currency."""
    return code in _SHARED_SIGNS.get(unit, (unit,))


def settle_currency(
    ticker: str, declared: set[str], quoted: str | None, base: str | None
) -> str | None:
    """A ticker's currency, from the configs (`declared`) and its source (a code or a sign)."""
    if quoted in _SHARED_SIGNS:
        meanings = _SHARED_SIGNS[quoted]
        quoted = next((code for code in (*declared, base) if code in meanings), meanings[0])
    codes = sorted(declared | ({quoted} if quoted else set()))
    if len({major_unit(code)[0] for code in codes}) > 1 or (
        not quoted and len({major_unit(code) for code in codes}) > 1
    ):
        raise InputError(
            f"{ticker} is given the currencies {listing(codes)} by its positions, the config and "
            "its prices. currency means the currency of the prices: correct it, or leave it out."
        )
    # Holdings in London are often labelled GBP, while the source knows its prices are in pence.
    return quoted or next(iter(codes), None)


def settle_base(currencies: Mapping[str, str], base: str | None, origin: str) -> str | None:
    """The report currency. Amounts in different currencies need one to be chosen."""
    if base and major_unit(base)[1] != 1:
        raise InputError(f"{origin}: base_currency is {base}. Use {major_unit(base)[0]}.")
    examples = {major_unit(code)[0]: ticker for ticker, code in currencies.items()}
    if base is None and len(examples) > 1:
        held = listing([f"{code} ({ticker})" for code, ticker in examples.items()])
        raise InputError(
            f"{origin}: the book holds {held}, which cannot be added without exchange rates. "
            "Set base_currency."
        )
    return base or next(iter(examples), None)
