"""How positions files write a type of position, and the headers that several types share."""

from collections.abc import Mapping
from typing import NamedTuple


class Term(NamedTuple):
    """How a positions file writes one of a type's terms."""

    headers: str
    """Squeezed, in order of preference."""
    percent_above: float | None = None
    """For a fraction: a column that reaches above this is in percent."""
    field: str = ""
    """The field that the column fills, if not the one of its own name."""
    fraction_below: float | None = None
    """For a rate: less than this is hardly a percentage. Up to percent_above, it may be either."""
    basis_points: bool = False
    """Whether it may be in bp too, so that its size cannot tell its unit."""


class FileWords(NamedTuple):
    """All that a reader of positions files needs to know about one class of position."""

    words: Mapping[str, str]
    """Each value of `type` that the class stands for, and what files call it."""
    terms: Mapping[str, Term] = {}
    """By the key of positions_columns. Of two that fill one field, the first wins."""
    foreign_terms: Mapping[str, float] = {}
    """Columns that show a row to be of another type, unless they hold 0 or this number."""
    implied_by: tuple[tuple[str, ...], ...] = ()
    """A row that has no type, but one of these sets of fields, is of this one."""
    most_per_unit: float | None = None
    """More than one of `quantity` can be worth, in its own currency."""


STRIKE = Term("strike strikeprice exerciseprice")
EXPIRY = Term("expiry expirydate expiration expirationdate expires maturitydate")
MATURITY_DATE = Term("maturitydate", field="expiry")
"""For a file that has this column beside its options' Expiry."""
MATURITY = Term("maturity tenor")
MULTIPLIER = Term("multiplier mult contractsize contractmultiplier lotsize")
PRICE = Term("price mark markprice lastprice last marketprice currentprice cleanprice closeprice")
NOTIONAL = Term("notional notionalamount notionalvalue", field="quantity")
DURATION = Term(
    "effectiveduration effduration optionadjustedduration duration modifiedduration modduration"
)
