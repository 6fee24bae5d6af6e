"""One position, as written in a config or in a row of a positions file."""

from typing import Annotated, Literal, Self

from pydantic import Discriminator, Field, model_validator

from varengine.config.fields import (
    ANY_CASE,
    NUMBER,
    TEXT,
    Amount,
    Currency,
    Day,
    File,
    Name,
    Positive,
    Rate,
    Section,
    Volatility,
    number_or_text,
)

SIZES = ("quantity", "value", "weight")
OPTION_TERMS = ("strike", "expiry", "moneyness", "maturity")

PositionColumn = Literal[
    "ticker", "underlier", "quantity", "value", "weight", "side", "type", "right", "strike",
    "expiry", "moneyness", "maturity", "implied_vol", "dividend_yield", "multiplier", "currency",
    "book", "date",
]  # fmt: skip
ImpliedVol = Annotated[
    Annotated[Volatility, NUMBER] | Annotated[File, TEXT], Discriminator(number_or_text)
]
Moneyness = Annotated[Positive, Field(le=10)]
Maturity = Annotated[Positive, Field(le=50)]


class Position(Section):
    """A stock or a European option, with one signed size."""

    ticker: Name
    """The stock, or the option's underlier."""
    quantity: Amount | None = None
    """Shares or contracts, the same on every date."""
    value: Amount | None = None
    """Base currency invested afresh on every date; for an option, the premium."""
    weight: Amount | None = None
    """A fraction of total_position, invested afresh on every date."""
    type: Annotated[Literal["stock", "call", "put"], ANY_CASE] = "stock"
    strike: Positive | None = None
    """A listed option's strike, in the units of the underlier's price."""
    expiry: Day | None = None
    moneyness: Moneyness | None = None
    """A rolling option's strike / spot."""
    maturity: Maturity | None = None
    """A rolling option's years to expiry."""
    implied_vol: ImpliedVol | None = None
    """A fraction, or a file of dated volatilities. Default: option_config.implied_vol."""
    dividend_yield: Rate = 0.0
    multiplier: Positive | None = None
    """Shares for each option contract. Default 100."""
    currency: Currency | None = None
    """The currency of the ticker's prices."""
    book: Name | None = None
    """The sub-book."""
    date: Day | None = None
    """The rows of one date are the whole portfolio from that date until the next."""

    @model_validator(mode="after")
    def _complete(self) -> Self:
        sizes = [key for key in SIZES if getattr(self, key) is not None]
        if len(sizes) != 1:
            raise ValueError(
                f"{self.ticker} needs exactly one of quantity, value and weight, "
                f"but has {' and '.join(sizes) or 'none'}."
            )
        terms = [key for key in OPTION_TERMS if getattr(self, key) is not None]
        if self.type == "stock":
            if terms:
                raise ValueError(f"{self.ticker} has {terms[0]}, so set type to call or put.")
            if self.multiplier not in (None, 1):
                raise ValueError(
                    f"{self.ticker} is a stock, and multiplier is for options. "
                    "Give the number of shares as quantity."
                )
        elif terms not in (["strike", "expiry"], ["moneyness", "maturity"]):
            raise ValueError(
                f"the {self.ticker} {self.type} needs strike with expiry, or moneyness with "
                f"maturity, but has {' and '.join(terms) or 'neither'}."
            )
        return self
