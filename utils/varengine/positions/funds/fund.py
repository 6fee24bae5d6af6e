"""A fund's holdings as its publisher's reader hands them over."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from varengine.base.errors import InputError
from varengine.base.findings import Finding

Fields = Mapping[str, object]
"""A position as a config would write it."""


class Unfit(Exception):
    """No instrument fits a row. The message says what it is, such as 'a swaption'."""


@dataclass
class FundRow:
    """One holding. Amounts are in the fund's currency."""

    number: int
    name: str = ""
    aliases: tuple[str, ...] = ()
    """What else `exclude` may call it, such as its CUSIP."""
    value: float | None = None
    notional: float | None = None
    duration: float | None = None
    """The publisher's, in years."""
    legs: list[Fields] = field(default_factory=list)
    """One position; two for a forward between two foreign currencies."""
    doubt: str = ""
    """A warning about how it is held, with {} for the rows that share it."""
    unfit: str = ""
    problem: str = ""

    def read(self, legs: Callable[["FundRow"], list[Fields]]) -> "FundRow":
        """Fill the row in by a publisher's rules, so that no bad row hides the next."""
        try:
            self.legs = legs(self)
        except Unfit as what:
            self.unfit = str(what)
        except InputError as error:
            self.problem = str(error)
        return self


class Fund(NamedTuple):
    """All that a publisher's file says."""

    source: str
    publisher: str
    rows: list[FundRow]
    currency: str
    """That in which it reports."""
    titles: list[str]
    """Lines that give the date of the holdings."""
    name: str | None = None
    nav: float | None = None
    dv01: Mapping[str, float] = {}
    findings: tuple[Finding, ...] = ()
    row_word: str = "row"
