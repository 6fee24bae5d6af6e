"""One spelling for the many that a US share, or a numbered one in Asia, has."""

import re

_JOINED = {"BRKA": "BRK-A", "BRKB": "BRK-B", "BFA": "BF-A", "BFB": "BF-B"}
"""As in options' symbols, which have no room for a separator."""
# After a dot, F, L, T and V are Frankfurt, London, Tokyo and Toronto's venture exchange.
_SHARE_CLASS = re.compile(r"([A-Z]{1,6})(?:[/ ]([A-Z])|\.([ABC]))(\.[A-Z]{1,2})?")
_US_VENUE = re.compile(r"(?<=[A-Z])(?: U[SNWQPRAF]|:(?:XNYS|XNAS|XASE|ARCX|BATS))$")
"""Bloomberg's and Saxo's. Other venues stay, since the bare ticker may be another company."""
_NUMBERED = re.compile(r"(\d{1,6})[. ](HK|KS|KQ|SZ|SS)")
"""Spreadsheets drop the leading zeros. Hong Kong's codes have four digits, and the others six."""


def share_spelling(ticker: str) -> str:
    """BRK-B for BRK.B, BRK/B or BRKB, KO for KO US, and 0700.HK for 700 HK. Others stay."""
    text = _US_VENUE.sub("", ticker.upper())
    if code := _NUMBERED.fullmatch(text):
        return f"{int(code[1]):0{4 if code[2] == 'HK' else 6}}.{code[2]}"
    if share := _SHARE_CLASS.fullmatch(text):
        return f"{share[1]}-{share[2] or share[3]}{share[4] or ''}"
    return _JOINED.get(text, ticker if text == ticker.upper() else text)
