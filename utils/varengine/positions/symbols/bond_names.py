"""What a bond's name says of its kind. Issuers have names such as Var Energi and Pool Corp, so a
word that may be one counts only in a phrase.
"""

import re
from functools import lru_cache

_AGENCIES = r"FNMA|FHLMC|GNMA2?|FGOLD|FANNIE MAE|FREDDIE MAC|GINNIE MAE"
_KINDS = {
    "convertible": r"CONVERTIBLE|(?:CONV|CVT?) (?:SR |SENIOR )?(?:BONDS?|BDS?|NOTES?|NTS?|DEB)",
    "strip": r"INTEREST[- ]ONLY|PRINCIPAL[- ]ONLY|INVERSE FLOAT\w*",
    "resetting": r"(?:FIX(?:ED)?|FXD?)(?:[- /]TO)?[- /](?:FLOAT\w*|FLTG?|FRN)|STEP[- ]?(?:UP|CPN)"
    r"|VAR(?:IABLE)? (?:RATE|RT|CPN)",
    "linker": r"TIPS|TII|INFL(?:ATION)?[- ](?:INDEX|IND|IX|LINK|LKD|PROT)\w*|INFLATION|CPI|I/L"
    r"|INDEX[- ]LINKED|IDX[- ]?LKD|LINKER|UKTI|OAT[E€]?I|DBRI|BTP[E€]I|REAL RETURN B\w+",
    "floater": r"FRNS?|FLOAT(?:ING|ERS?)|FLTG?|CLO|TERM LOAN"
    r"|(?:SOFR|LIBOR|EURIBOR|SONIA|ESTR|BBSW)\w* ?\+ ?[\d.]+\w*",
    "perpetual": r"PERP|(?<=.)PERPETUAL",
    "pool": rf"U?MBS|RMBS|CMBS|CMO|REMICS?|TBA|PASS[- ]?(?:THROUGH|THRU) POOL|POOL ?#? ?[A-Z]*\d+"
    rf"|(?:{_AGENCIES}|MORTGAGE)\b.*\b(?:POOL|[123][05] ?YR?)|GNMA2?|GINNIE MAE",
}
_PATTERNS = {kind: re.compile(rf"\b(?:{pattern})\b") for kind, pattern in _KINDS.items()}
UNFIT_KINDS = {
    "convertible": "a convertible bond",
    "strip": "a strip or a distressed tranche of a pool",
    "perpetual": "a perpetual bond with no duration",
}
LONGEST_RESET = 1.0
"""In years. A bond with a longer duration is not floating yet, whatever its name."""
RESETTING = (
    "{}: the coupon will change, and the file does not say when. Each is held as a fixed-rate bond "
    "to its maturity, which overstates the rate risk of one that resets."
)


@lru_cache(maxsize=4096)
def kind_by_name(name: str) -> str | None:
    """Return floater, linker, pool, resetting or a key of UNFIT_KINDS; None for a plain name.

    >>> kind_by_name("ACME FLOATING SOFR+110 04/23/2031"), kind_by_name("POOL CORP 4% 2031")
    ('floater', None)
    """
    text = " ".join(name[:300].upper().split())
    return next((kind for kind, pattern in _PATTERNS.items() if pattern.search(text)), None)
