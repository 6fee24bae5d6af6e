"""How Yahoo spells the symbols that brokers spell otherwise. It asks Yahoo nothing."""

import re

from varengine.market.share_spelling import share_spelling

_ROOTS = "SPX XSP NDX XND RUT MRUT RUI VIX OEX XEO DJX SOX XAU MXEA MXEF OSX HGX UTY RLG RLV"
_INDICES = {
    **{root: f"^{root}" for root in _ROOTS.split()},
    # The roots of weekly and afternoon-settled options.
    "SPXW": "^SPX",
    "SPXPM": "^SPX",
    "SPXQ": "^SPX",
    "DJXW": "^DJX",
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
