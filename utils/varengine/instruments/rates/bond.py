"""Fixed-rate bonds. Default is not modelled, and calls only through a stated duration."""

from typing import Literal

from varengine.instruments.rates.debt import DEBT_TERMS, MOST_PER_FACE, Debt
from varengine.instruments.rates.debts import Debts
from varengine.instruments.terms import FileWords


class Bond(Debt):
    """Its quantity is the face amount. A value or weight includes accrued interest."""

    in_files = FileWords(
        words={
            "bond": "bond bonds fixedincome treasury treasuries note notes govtbond governmentbond "
            "corporatebond corpbond anleihe"
        },
        terms=DEBT_TERMS,
        implied_by=(("coupon", "expiry"), ("coupon", "maturity")),
        most_per_unit=MOST_PER_FACE,
    )

    type: Literal["bond"] = "bond"


class Bonds(Debts[Bond]):
    """Bullets: fixed coupons, and the principal with the last."""
