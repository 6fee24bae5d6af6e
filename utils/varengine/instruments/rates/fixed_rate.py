"""The terms of a fixed-rate leg, and the cash flows that they stand for."""

import datetime
import re
from typing import Annotated, Literal, NamedTuple, Self

import numpy as np
from pydantic import BeforeValidator, PlainSerializer, WithJsonSchema, model_validator

from varengine.base.arrays import DateArray, FloatArray
from varengine.base.text import percent
from varengine.config.fields import Day, Maturity, Name
from varengine.instruments import terms
from varengine.instruments.position import ListedOrRolling
from varengine.instruments.terms import Term
from varengine.market.factors import Conventions, Need
from varengine.pricing.rates.schedules import DayCount, accrual, coupon_dates

# Treasuries pay 0.25%, 0.375% and 0.5%, which must not pass for 25%, 37.5% and 50%.
HIGHEST_COUPON = 0.25
_DAY_COUNTS = {
    "ACT/ACT": "ACT/ACT ACT/ACTICMA ACT/ACTISMA",
    "30/360": "30/360 30/360BONDBASIS BONDBASIS",
    "ACT/360": "ACT/360 A/360",
    "ACT/365": "ACT/365 ACT/365F ACT/365FIXED A/365",
}
_FREQUENCIES = {"annual": 1, "semiannual": 2, "semi": 2, "quarterly": 4, "monthly": 12}


def _coupon(value: object) -> object:
    text = str(value).strip().lower()
    if text == "par":
        return text
    try:
        number = float(text.removesuffix("%"))
    except ValueError:
        raise ValueError("must be a fraction, such as 0.045, or par.") from None
    if text.endswith("%") and -5 <= number <= 100:
        return number / 100
    if not -0.05 <= number < HIGHEST_COUPON:
        problem = f"must be a fraction for a year. Did you mean {number / 100:.10g}?"
        if 0 < number <= 1:
            problem += f' If it really is {percent(number)}, write "{percent(number)}".'
        raise ValueError(problem)
    return number


def _written(coupon: float | str) -> float | str:
    high = isinstance(coupon, float) and coupon >= HIGHEST_COUPON
    return f"{float(coupon) * 100!r}%" if high else coupon


def _day_count(value: object) -> object:
    text = re.sub(r"[\s()_-]", "", str(value).upper().replace("ACTUAL", "ACT"))
    return next((name for name, known in _DAY_COUNTS.items() if text in known.split()), value)


def _frequency(value: object) -> object:
    if not isinstance(value, str):
        return value
    # A column with a blank in it comes from pandas as 2.0, and from some spreadsheets as 2,00.
    if whole := re.fullmatch(r"(\d+)([.,]0*)?", value.strip()):
        return int(whole[1])
    word = re.sub(r"[\s_-]", "", value.lower()).replace("annually", "annual")
    return _FREQUENCIES.get(word, value)


Coupon = Annotated[
    float | Literal["par"],
    BeforeValidator(_coupon),
    PlainSerializer(_written, when_used="json"),
    WithJsonSchema({"anyOf": [{"type": "number"}, {"type": "string", "pattern": "^par$|%$"}]}),
]
Frequency = Annotated[Literal[1, 2, 3, 4, 6, 12], BeforeValidator(_frequency)]
Accrual = Annotated[DayCount, BeforeValidator(_day_count)]


class CouponSchedule(NamedTuple):
    """One entry for each coupon. The last comes with the principal."""

    starts: DateArray
    ends: DateArray
    """NaT for a rolling position."""
    years: FloatArray
    """From today, for a rolling position."""
    accruals: FloatArray


LEG_TERMS = {
    "coupon": Term(
        "coupon couponrate cpn fixedrate kupon couponpct couponpercent",
        HIGHEST_COUPON,
        fraction_below=0.1,
    ),
    "expiry": terms.EXPIRY,
    "maturity_date": terms.MATURITY_DATE,
    "maturity": terms.MATURITY,
    "frequency": Term("frequency couponfrequency paymentfrequency freq"),
    "day_count": Term("daycount daycountconvention daycountbasis"),
    "curve": Term("curve discountcurve"),
    "face": Term("face facevalue faceamount parvalue paramount par nominal", field="quantity"),
    "notional": terms.NOTIONAL,
}


def nominal_curve(conventions: Conventions, currency: str | None, named: str | None) -> Need:
    """Return the named curve, or else the currency's. Raise a ValueError if there is none."""
    for need in conventions.curve(currency, named):
        return need
    code = currency or conventions.base_currency
    if not code and conventions.config.curves:
        raise ValueError("there are several curves. Give it a currency, or name its curve.")
    raise ValueError(
        f"there is no curve for {code or 'it'}. Add one to data_config, such as curves: "
        f"{{{code or 'USD'}: {{file: yields.csv, kind: par}}}}."
    )


class FixedRate(ListedOrRolling):
    """A position with fixed coupons: a bond, or the fixed leg of a swap."""

    coupon: Coupon | None = None
    """A fraction for a year, or par: whatever makes a rolling position worth its face."""
    expiry: Day | None = None
    """The date of the last payment."""
    maturity: Maturity | None = None
    """Years, for a rolling position that is struck afresh on every date."""
    frequency: Frequency = 2
    """Payments in a year."""
    day_count: Accrual = "ACT/ACT"
    curve: Name | None = None
    """One of data_config's curves. Default: that of its currency."""

    @model_validator(mode="after")
    def _listed_or_rolling(self) -> Self:
        if self.needs_terms or (self.expiry and self.maturity):
            self.require_either(("expiry",), ("maturity",))
        if self.coupon == "par" and self.expiry:
            raise ValueError(
                "coupon: par is struck afresh on every date, so it needs maturity. With expiry, "
                "give the coupon as a fraction."
            )
        return self

    @property
    def needs_terms(self) -> bool:
        """Whether nothing but its cash flows can value it."""
        return True

    def curve_need(self, conventions: Conventions) -> Need:
        """Return the curve that it is discounted on."""
        return nominal_curve(conventions, self.currency, self.curve)

    def needs(self, conventions: Conventions) -> tuple[Need, ...]:
        return self.curve_need(conventions), *conventions.fx(self.currency)

    def group(self, conventions: Conventions) -> tuple[object, ...]:
        return self.needs(conventions)

    @property
    def label(self) -> str:
        coupon = percent(self.coupon) if isinstance(self.coupon, float) else self.coupon
        end = self.expiry or (self.maturity and f"{self.maturity:g}y")
        words = self.currency, coupon, self.type, end
        return self.ticker or " ".join(str(word) for word in words if word)

    def schedule(self, earliest: datetime.date) -> CouponSchedule:
        if self.expiry:
            dates = coupon_dates(self.expiry, self.frequency, earliest)
            starts, ends = dates[:-1], dates[1:]
            accruals = accrual(self.day_count, starts, ends, ends, self.frequency)
            return CouponSchedule(starts, ends, np.full(len(ends), np.nan), accruals)
        # Issued today, so an odd maturity gives a short first coupon.
        maturity = self.maturity or 0.0
        count = max(1, int(np.ceil(maturity * self.frequency - 1e-9)))
        years = maturity - np.arange(count - 1, -1, -1) / self.frequency
        accruals = np.diff(years, prepend=0) * (365 / 360 if self.day_count == "ACT/360" else 1)
        never = np.full(count, "NaT", dtype="datetime64[D]")
        return CouponSchedule(never, never, years, accruals)
