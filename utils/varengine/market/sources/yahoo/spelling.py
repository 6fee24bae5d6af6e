"""How Yahoo spells the symbols that brokers spell otherwise. It asks Yahoo nothing."""

import re

from varengine.market.share_spelling import share_spelling

_INDICES = {
    **{root: f"^{root}" for root in ("SPX", "XSP", "NDX", "RUT", "VIX", "OEX", "XEO", "DJX")},
    # The roots of weekly and afternoon-settled options.
    "SPXW": "^SPX",
    "NDXP": "^NDX",
    "RUTW": "^RUT",
    "VIXW": "^VIX",
}
_INDEX = re.compile(r"[$.]?([A-Z]+)(?:\.X)?")


def yahoo_symbol(ticker: str) -> str:
    """BRK-B for BRK.B or BRK/B, and ^SPX for SPX. An exchange's suffix, as in VOD.L, stays."""
    text = ticker.upper()
    if (index := _INDEX.fullmatch(text)) and index[1] in _INDICES:
        return _INDICES[index[1]]
    return share_spelling(ticker)
