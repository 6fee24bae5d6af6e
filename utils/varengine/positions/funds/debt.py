"""A fund's debt security, and the instrument that fits it."""

import re
from dataclasses import dataclass
from datetime import date

from varengine.base.errors import InputError
from varengine.positions.funds.fund import Fields, FundRow, Unfit
from varengine.positions.symbols.bond_names import LONGEST_RESET, RESETTING, UNFIT_KINDS

_PERPETUAL_YEARS = 55
"""Publishers give a perpetual a maturity such as 2079-12-31, and few others last so long."""
_DISTRESSED = 50
"""Below this price a bond may trade flat, without accrued interest, so its value is the guide."""
_OVERDUE = (
    "{}: past its maturity and far below par, as a defaulted bond is. Each is held at its value, "
    "with no risk but that of its currency and any stated duration."
)
_STRIP_PRICE = 30
"""A securitised bond below this price is a claim on interest only, whose face is notional."""
# MSCI's developed markets, the rest of the euro area, and the offshore homes of their companies.
_DEVELOPED = (
    "US United States,CA Canada,GB United Kingdom,IE Ireland,FR France,DE Germany,IT Italy,"
    "ES Spain,PT Portugal,NL Netherlands,BE Belgium,LU Luxembourg,AT Austria,CH Switzerland,"
    "SE Sweden,NO Norway,DK Denmark,FI Finland,IS Iceland,GR Greece,SK Slovak Republic,"
    "SI Slovenia,EE Estonia,LV Latvia,LT Lithuania,CY Cyprus,MT Malta,JP Japan,AU Australia,"
    "NZ New Zealand,SG Singapore,HK Hong Kong,IL Israel,BM Bermuda,KY Cayman Islands,JE Jersey,"
    "GG Guernsey,IM Isle of Man,PR Puerto Rico,LR Liberia,MH Marshall Islands,"
    "XX Supranational,EU European Union"
)
_NOT_EMERGING = {word for pair in _DEVELOPED.split(",") for word in pair.split(" ", 1)}


def is_emerging(country: str) -> bool:
    """Say whether a country, by its English name or its ISO code, is an emerging market."""
    return bool(country) and country not in _NOT_EMERGING


@dataclass
class ListedDebt:
    """What a publisher says of a bond, a loan or a pool."""

    name: str
    kind: str | None
    """As `kind_by_name` gives it."""
    issuer: str
    currency: str
    face: float
    """In its own currency."""
    worth: float | None
    """Its market value in its own currency, if the exchange rate is known."""
    percent: float | None
    """The coupon."""
    expiry: date | None
    price: float | None = None
    """Clean, for 100 of face."""
    sector: str | None = None

    @property
    def label(self) -> str:
        """An issuer's name alone does not tell its bonds apart."""
        if self.expiry is None or re.search(r"\d\d?/\d\d?/\d\d", self.name):
            return self.name
        coupon = "" if self.percent is None else f" {self.percent:.4g}%"
        return f"{self.name[:60]}{coupon} {self.expiry}"

    def fields(self, row: FundRow, day: date | None) -> Fields:
        """Return the position, given the holdings' date. It also names the row."""
        row.name = self.label
        kind, expiry = self._kind(row, day), self._expiry(day)
        fields = {"type": kind, "currency": self.currency, "issuer": self.issuer}
        size = self._size(row)
        # The curve gives a government bullet's risk on every date, and a floater's is its reset.
        plain = self.issuer == "government" and kind != "pool" and not self.kind
        duration = None if kind in ("floater", "linker") else row.duration
        lapsed = bool(day and expiry and expiry <= day)
        if expiry is None or lapsed or (self.percent is None and kind != "floater"):
            if row.duration is None:
                raise Unfit(f"debt {'past its' if lapsed else 'with no coupon or'} maturity")
            if lapsed and self.worth and abs(self.worth) < _DISTRESSED / 100 * abs(self.face):
                row.doubt = _OVERDUE
            mapped = {"type": "bond", "value": row.value, "duration": row.duration}
            return {**fields, **mapped, "sector": self.sector}
        coupon = None if self.percent is None else f"{self.percent}%"
        terms = {"coupon": coupon, "expiry": expiry, "duration": None if plain else duration}
        return {**fields, **size, **terms, **self._conventions(kind), "sector": self.sector}

    def _kind(self, row: FundRow, day: date | None) -> str:
        kind, mapped = self.kind, row.duration is not None
        if kind == "floater" and abs(row.duration or 0.0) > LONGEST_RESET:
            kind = "resetting"
        cheap = self.worth is not None and abs(self.worth) < _STRIP_PRICE / 100 * abs(self.face)
        if cheap and self.percent and (kind == "pool" or self.issuer == "securitised"):
            kind = "strip"
        if kind == "convertible" or (kind in UNFIT_KINDS and not mapped):
            raise Unfit(UNFIT_KINDS[kind])
        if kind == "strip":
            # Its face is notional, so only its value and duration say anything.
            self.expiry = None
        if kind == "resetting" and not mapped:
            if day and self.expiry and self.expiry.year - day.year > _PERPETUAL_YEARS:
                raise Unfit(UNFIT_KINDS["perpetual"])
            row.doubt = RESETTING
        return kind if kind in ("floater", "linker", "pool") else "bond"

    def _expiry(self, day: date | None) -> date | None:
        """A TBA may be listed with the day on which its pool is delivered."""
        if not (self.expiry and self.kind == "pool" and re.search(r"\bTBA\b", self.name.upper())):
            return self.expiry
        if day and self.expiry.year - day.year > 1:
            return self.expiry
        term = re.search(r"\b([123][05]) ?Y", self.name.upper())
        return date(self.expiry.year + (int(term[1]) if term else 30), self.expiry.month, 1)

    def _size(self, row: FundRow) -> Fields:
        if self.worth is None:
            return {"value": row.value}
        if not self.worth or not self.face:
            raise Unfit("debt with no value" if self.face else "debt with no face amount")
        if self.worth * self.face < 0:
            raise InputError("its face amount and its value differ in sign. Correct one.")
        if self.price and self.price > _DISTRESSED:
            return {"quantity": self.face, "price": self.price}
        return {"quantity": self.face, "dirty_price": 100 * self.worth / self.face}

    def _conventions(self, kind: str) -> Fields:
        if kind != "bond":
            return {}
        if self.currency == "USD":
            return {} if self.issuer == "government" else {"day_count": "30/360"}
        return {"frequency": 1} if self.currency in ("EUR", "CHF", "SEK", "NOK", "DKK") else {}
