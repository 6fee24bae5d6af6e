"""Reads the symbols of options, futures and bonds. A vendor declares its own spellings."""

import re
from dataclasses import dataclass
from datetime import date
from functools import lru_cache

from varengine.base.errors import InputError
from varengine.instruments.future_specs import names_future
from varengine.positions.vendors.registry import VENDORS

_MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")
_DELIVERY = r"[FGHJKMNQUVXZ]\d{1,2}"
_PARTS = {
    "root": r"[$^.]?(?P<root>[A-Z]{1,6}(?:[./ -][A-Z])?\d??)",
    "future": rf"(?P<future>/[A-Z0-9]{{1,4}}{_DELIVERY})",
    "yymmdd": r"(?P<year>\d\d)(?P<month>\d\d)(?P<day>\d\d)",
    "iso": r"(?P<year>20\d\d)-?(?P<month>\d\d)-?(?P<day>\d\d)",
    "m/d/y": r"(?P<month>\d\d?)/(?P<day>\d\d?)/(?P<year>(?:20)?\d\d)",
    "mon": rf"(?P<month>{'|'.join(_MONTHS)})[A-Z]{{0,6}}",
    "day": r"(?P<day>\d\d?)",
    "year": r"'?(?P<year>(?:20)?\d\d)",
    "strike": r"\$?(?P<strike>(?:\d{1,3}(?:,\d{3})+|\d{1,6})(?:\.\d+)?|\.\d+)",
    "right": r"(?P<right>CALL|PUT|C|P)S?",
    "series": r"(?: (?:\((?:WEEKLYS?|QUARTERLYS?|MINI|EOM|[A-Z]+DAY|WK ?\d)\)|\[[AP]M\]))*",
}
# In capitals, with single spaces, and each {name} one of the parts above. The first is the OCC's.
OPTIONS = (
    r"(?:O:)?{root} ?{yymmdd}{right}(?P<thousandths>\d{8})",
    *(spelling for vendor in VENDORS for spelling in vendor.option_symbols),
    r"{root} {iso} {strike} ?{right}",
    r"{root} {iso} {right} ?{strike}",
    r"{right} {root} {m/d/y} {strike}",
)
# Each root's index, then the other names that its prices go by.
INDICES = {
    root: tuple(names.split())
    for roots, names in {
        "SPX SPXW SPXPM SPXQ": "SPX GSPC SP500",
        "XSP": "XSP",
        "NDX NDXP": "NDX",
        "XND": "XND",
        "RUT RUTW": "RUT",
        "MRUT": "MRUT",
        "RUI": "RUI",
        **{
            root: root for root in ("MXEA", "MXEF", "SOX", "XAU", "OSX", "HGX", "UTY", "RLG", "RLV")
        },
        "DJX DJXW": "DJX",
        "XEO OEX": "OEX XEO SP100",
    }.items()
    for root in roots.split()
}
AMERICAN_INDICES = ("OEX",)
VOLATILITY_INDICES = ("VIX", "VIXW")
# Without a slash only well-known roots are futures, since CMIG4 is a Brazilian share.
_FUTURE = re.compile(rf"/[A-Z0-9]{{1,4}}(?::[A-Z]+)?|[/@][A-Z0-9]{{1,4}}{_DELIVERY}(?::[A-Z]+)?")
_ON_FUTURE = re.compile(r"\./\w.*|.*(?:^| )/[A-Z0-9]+ .*\b(?:CALL|PUT|C|P)|1/\d+ .* (?:CALL|PUT)")
_RIGHT = re.compile(r"^(?:CALL|PUT)S? |\d (?:CALL|PUT)S?\b|\b(?:CALL|PUT)S? [$@]?\d")
_MONTH = re.compile(rf"(?<![A-Z])(?:{'|'.join(_MONTHS)})[ ']?\d|\d[/-]\d\d?[/-]\d")
_CUSIP = re.compile(r"\d{3}[0-9A-Z]{5}\d|US[0-9A-Z]{9}\d")
_ISIN = re.compile(r"[A-Z]{2}[0-9A-Z]{9}\d")
_COUPON = re.compile(
    r"(?<![\d.,/])(?P<whole>\d\d?(?:[.,]\d+)?)(?: (?P<above>\d\d?)/(?P<below>2|4|8|16|32))?"
    r"(?: ?%| (?=\d\d?/\d\d?/\d\d|\d\d?-[A-Z]{3}-\d\d|20\d\d-\d\d-))"
)
_DUE = (
    r"{m/d/y}",
    r"{day}[-/ ]?{mon}[-/ ]?{year}",
    r"{mon}\.?[- ]?{day}(?:, ?|[- ]){year}",
    r"(?P<year>20\d\d)-(?P<month>\d\d)-(?P<day>\d\d)",
    r"{day}\.(?P<month>\d\d?)\.(?P<year>20\d\d)",
)
_TREASURY = re.compile(r"^(?:T|B|UST) |\b(?:U\.? ?S\.?|UNITED STATES) TREAS|^TREASURY|^912")
_NO_COUPON = re.compile(r"\b(?:BILLS?|ZERO|STRIPS?)\b")
_BOND = re.compile(r"\b(?:NOTES?|NTS?|BONDS?|BDS?|BILLS?|DEBENTURES?)\b")
_FUND = re.compile(r"\b(?:FUND|FD|ETF|INDEX|POOL|PORTFOLIO|PFD|PREFERRED)\b")
_NOT_FIXED = re.compile(
    r"\b(?:TIPS?|TII|INFL\w*|IX|FRN|FLOAT\w*|FLTG?|VAR|VARIABLE|STEP\w*|CONV|CONVERTIBLE|CV|PERP\w*"
    r"|POOL|MBS|CMO|REMIC)\b"
)
_BY_COLUMNS = "Give it by the columns Underlying, Put/Call, Strike, Expiry and Multiplier."


@dataclass(frozen=True)
class OptionSymbol:
    """The terms that an option's symbol gives."""

    root: str
    """Blank for a leg that stands under its underlier. A future's starts with a slash."""
    right: str
    strike: float
    expiry: date
    multiplier: float | None = None


@dataclass(frozen=True)
class BondTerms:
    """The terms that a bond's description gives, with the coupon in percent a year."""

    percent: float
    expiry: date
    treasury: bool


@lru_cache(maxsize=2)
def _patterns(spellings: tuple[str, ...] = OPTIONS) -> list[re.Pattern[str]]:
    part = re.compile(r"\{([a-z/]+)\}")
    return [re.compile(part.sub(lambda m: _PARTS[m[1]], text)) for text in spellings]


def _due_dates(text: str) -> set[tuple[str, str, str]]:
    """The year, month and day of each date in a description. In 4.5 AUG 28, 5 is not a day."""
    bounded = tuple(rf"(?<![\d/])(?<!\d[.,]){spelling}(?![\d/%]|[.,]\d)" for spelling in _DUE)
    found = (match for pattern in _patterns(bounded) for match in pattern.finditer(text))
    return {(match["year"], match["month"], match["day"]) for match in found}


def _tidy(text: str) -> str:
    return " ".join(text.upper().split())[:200]


def _day(text: str, year: str, month: str, day: str) -> date:
    try:
        number = _MONTHS.index(month) + 1 if month.isalpha() else int(month)
        return date(2000 + int(year) % 100, number, int(day))
    except ValueError:
        raise InputError(f"the date in {text} does not exist, with the month first.") from None


@lru_cache(maxsize=4096)
def read_option(text: str) -> OptionSymbol | None:
    """An InputError for what is an option, but does not give its terms."""
    text = _tidy(text)
    match = next(filter(None, (pattern.fullmatch(text) for pattern in _patterns())), None)
    if match is None:
        if _ON_FUTURE.fullmatch(text):
            raise InputError(
                f"{text} is an option on a future, and does not give all its terms. {_BY_COLUMNS}"
            )
        if re.fullmatch(r"\d+[/ ].* \d\d [\d.]+ (?:CALL|PUT)", text):
            raise InputError(f"{text} is not a standard contract. {_BY_COLUMNS}")
        return None
    # An option on Deere, DE240621C400, may end in its check digit by chance.
    numbered = re.match(r"US|..\d", text) and _is_isin(text)
    if numbered and (re.match(r"(?:US|XS)\d", text) or not _has_weekday(match)):
        return None
    part = {key: value for key, value in match.groupdict().items() if value}
    strike = (
        float(part.get("strike", "0").replace(",", "")) or int(part.get("thousandths", 0)) / 1e3
    )
    return OptionSymbol(
        part.get("root") or part.get("future", ""),
        "call" if part["right"][0] == "C" else "put",
        strike,
        _day(text, part["year"], part["month"], part["day"]),
        float(part["size"]) if "size" in part else None,
    )


def _is_isin(text: str) -> bool:
    """By its check digit: Luhn's, with A as 10 (ISO 6166)."""
    if not _ISIN.fullmatch(text):
        return False
    digits = map(int, reversed("".join(str(int(character, 36)) for character in text)))
    return sum(sum(divmod(digit * (1 + i % 2), 10)) for i, digit in enumerate(digits)) % 10 == 0


def _has_weekday(match: re.Match[str]) -> bool:
    try:
        return _day("", match["year"], match["month"], match["day"]).weekday() < 5
    except InputError:
        return False


def require_no_option(text: str) -> None:
    """For a row that would otherwise be held as shares."""
    text = _tidy(text)
    if _RIGHT.search(text) and _MONTH.search(text) and not _FUND.search(text) and "%" not in text:
        raise InputError(
            f"{text} seems to be an option, in a spelling that is not known. {_BY_COLUMNS} If it "
            "is not one, set its Type to stock."
        )


def require_standard(root: str) -> None:
    if root in VOLATILITY_INDICES:
        raise InputError(
            f"an option on {root} follows the future of its expiry, and not the index. "
            f"{_BY_COLUMNS} Name that future, with the Underlying Type future."
        )
    if root[-1].isdigit():
        raise InputError(
            f"{root} is an adjusted contract, and its symbol does not say what it delivers. "
            f"{_BY_COLUMNS}"
        )


def is_future(text: str) -> bool:
    return bool(_FUTURE.fullmatch(text)) or names_future(text)


def is_security_number(text: str) -> bool:
    return bool(_CUSIP.fullmatch(text) or _ISIN.fullmatch(text))


def read_bond(text: str, number: str, kind: str = "") -> BondTerms | None:
    """From a description, and the CUSIP or ISIN and the row's type if it has them."""
    text = _tidy(text)
    coupon, dates = _COUPON.search(text), _due_dates(text)
    treasury = bool(_TREASURY.search(text) or _TREASURY.search(number))
    if not dates and (_FUND.search(text) or not (_BOND.search(text) and (coupon or treasury))):
        return None
    if not (coupon or treasury or _BOND.search(text)):
        return None
    if found := _NOT_FIXED.search(f"{text} {kind.upper()}"):
        raise InputError(f"{text} is not a fixed-rate bond ({found[0]}), so it cannot be valued.")
    if len(dates) != 1 or not (coupon or _NO_COUPON.search(text)):
        raise InputError(
            f"{text} seems to be a bond, but does not give one coupon and one day of maturity. "
            "Add the columns Coupon and Maturity Date."
        )
    if not (treasury or _CUSIP.fullmatch(number)):
        raise InputError(
            f"{text} is a bond with no CUSIP, so its conventions are not known. Add the columns "
            "Coupon, Maturity Date and Frequency."
        )
    year, month, day = dates.pop()
    percent = 0.0
    if coupon:
        percent = float(coupon["whole"].replace(",", "."))
        percent += int(coupon["above"] or 0) / int(coupon["below"] or 1)
    return BondTerms(percent, _day(text, year, month, day), treasury)
