"""What every position with a credit spread has: the spread, its series and a rating."""

import re
from collections.abc import Iterator
from typing import Annotated, Any, Literal, Self, TypeVar

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Discriminator

from varengine.base.arrays import BoolArray, FloatArray
from varengine.base.findings import Finding, warning
from varengine.base.text import listing
from varengine.config.fields import NUMBER, TEXT, Name, Number, number_or_text
from varengine.instruments.rates.cash_flows import CashFlows
from varengine.instruments.rates.fixed_rate import FixedRate
from varengine.instruments.terms import Term
from varengine.market.factors import Conventions, Need
from varengine.market.moves import Moves

Grade = Literal["investment_grade", "high_yield"]
_INVESTMENT_GRADE = ("AAA", "AA", "A", "BBB")
_MOODYS = {"BAA": "BBB", "BA": "BB", "CAA": "CCC", "CA": "CC", "SD": "D", "RD": "D"}
_NOTCHES = {"1": "+", "2": "", "3": "-"}
# A notch may be followed by a mark such as (sf), u or *-, or by a second agency's rating.
_LETTERS = re.compile(
    r"(?:\(P\))?(AAA|AA|A|BBB|BAA|BB|BA|B|CCC|CAA|CC|CA|C|SD|RD|D)"
    r" ?([-+123]?)(?:U|E|SF|PI)?(?:\W.*)?"
)
_PRIME = re.compile(r"(A-|P-?|F-?|SP-|V?MIG ?)[123]\+?")
_WORDS = {
    **dict.fromkeys(["", "NR", "NA", "WR", "WD", "NONE", "UNRATED", "NOTRATED", "NONRATED"], None),
    **dict.fromkeys(["INVESTMENTGRADE", "IG"], "investment_grade"),
    **dict.fromkeys(["HIGHYIELD", "HY"], "high_yield"),
}


def rating_of(value: object) -> str | None:
    """Return a rating in S&P's letters, or a grade, or None if it says that there is none.

    >>> [rating_of(text) for text in ("Baa3", "AA+ (sf)", "High Yield", "A-1+", "N/R")]
    ['BBB-', 'AA+', 'high_yield', 'investment_grade', None]
    """
    text = "" if value is None else str(value).strip().upper().replace("\N{MINUS SIGN}", "-")
    if (word := re.sub(r"[\W_]", "", text)) in _WORDS:
        return _WORDS[word]
    if _PRIME.fullmatch(text):
        return "investment_grade"
    if found := _LETTERS.fullmatch(text):
        return _MOODYS.get(found[1], found[1]) + _NOTCHES.get(found[2], found[2])
    raise ValueError(
        "must be S&P's or Moody's letters, such as BBB- or Baa3, or investment_grade, high_yield "
        "or NR."
    )


def _spread(value: float) -> float:
    if not -0.05 <= value < 0.5:
        meant = value / (1e4 if abs(value) > 20 else 100)
        raise ValueError(f"must be a fraction, or a column of spread_file. Did you mean {meant:g}?")
    return value


Spread = Annotated[
    Annotated[Number, AfterValidator(_spread), NUMBER] | Annotated[Name, TEXT],
    Discriminator(number_or_text),
]


def small_rate(headers: str) -> Term:
    """Return the term of a rate that files write as a fraction, in percent or in basis points."""
    return Term(headers, 0.1, fraction_below=0.1, basis_points=True)


CREDIT_TERMS = {
    "spread": small_rate("spread zspread creditspread spreadbp spreadbps zspreadbp zspreadbps"),
    "rating": Term("rating creditrating sprating moodysrating moodyrating compositerating"),
}


class Credit(FixedRate):
    """A position whose value rests on a credit spread."""

    spread: Spread | None = None
    """Over the curve, continuously compounded: a fraction, or a column of spread_file."""
    moves_with: Name | None = None
    """A column of spread_file that gives the spread's moves, but not its level."""
    rating: Annotated[str | None, BeforeValidator(rating_of)] = None
    """S&P's or Moody's letters, or investment_grade or high_yield."""

    @property
    def spread_series(self) -> str | None:
        """The column of spread_file that its spread moves with."""
        return self.spread if isinstance(self.spread, str) else self.moves_with

    @property
    def grade(self) -> Grade | None:
        """Which side of BBB- its rating is on; None if it has no rating."""
        if self.rating is None:
            return None
        good = self.rating.rstrip("+-") in (*_INVESTMENT_GRADE, "investment_grade")
        return "investment_grade" if good else "high_yield"

    @property
    def has_credit(self) -> bool:
        """Whether a stress test's spread_shift moves it."""
        return True

    @property
    def own_spread(self) -> float:
        """The part of its spread that no series gives."""
        return self.spread if isinstance(self.spread, float) else 0.0

    def following(self, series: str) -> Self:
        """Return a copy whose spread moves with a series. A level of its own is kept."""
        return self.model_copy(update={"moves_with": series})

    def needs(self, conventions: Conventions) -> tuple[Need, ...]:
        spread = [Need("spread", self.spread_series)] if self.spread_series else []
        return *super().needs(conventions), *spread

    def group(self, conventions: Conventions) -> tuple[object, ...]:
        return *self.needs(conventions), self.has_credit


Held = TypeVar("Held", bound=Credit)


class Credits(CashFlows[Held]):
    """A batch whose spreads all move with one series, or with none."""

    def prepare(self) -> None:
        super().prepare()
        self.series = self.positions[0].spread_series
        self.spread_column = self.columns[0, -1:] if self.series else np.array([-1])
        self.own_spreads = np.array([p.own_spread for p in self.positions])
        self._on_series = np.array([isinstance(p.spread, str) for p in self.positions])

    def credit_spreads(self) -> FloatArray:
        """Return dates x positions: the levels of the spreads."""
        spreads = np.tile(self.own_spreads, (len(self.rows), 1))
        if self._on_series.any():
            spreads[:, self._on_series] += self.market.levels[np.ix_(self.rows, self.spread_column)]
        return spreads

    def spread_moves(self, moves: Moves, tenors: FloatArray) -> FloatArray:
        """Return dates x tenors (or 1) x scenarios: the change of the spread at tenors in years."""
        changes = moves.of(self.spread_column)
        if self.positions[0].has_credit and "spread" in moves.shifts:
            return changes + moves.shift("spread", tenors)[:, None]
        return changes

    def details(self) -> dict[str, Any]:
        series = [self.series] * len(self.positions)
        return super().details() | {"spread": self.credit_spreads()[0], "spread_series": series}

    def fixed_spreads(self, risky: BoolArray) -> Iterator[Finding]:
        """Yield a warning if any of the chosen positions has a spread that no series moves."""
        if not self.series and risky.any():
            # An agency's spread pays for prepayment and liquidity, rather than for default.
            chosen = (p for p, flag in zip(self.positions, risky, strict=True) if flag)
            backed = all(getattr(p, "issuer", None) == "agency" for p in chosen)
            risk = "spread" if backed else "credit"
            yield warning(
                "fixed-spread",
                f"The {risk} risk of {listing(self.names(risky), 5)} is left out: a spread of up "
                f"to {self.credit_spreads()[0, risky].max() * 1e4:,.0f} bp never moves. Name a "
                "column of spread_file as its spread.",
            )
