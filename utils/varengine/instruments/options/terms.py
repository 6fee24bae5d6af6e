"""The terms of a call or a put."""

from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from varengine.base.errors import InputError
from varengine.base.text import name_key
from varengine.config.fields import (
    ANY_CASE,
    Amount,
    Day,
    ImpliedVol,
    Maturity,
    Moneyness,
    Positive,
    Rate,
)
from varengine.config.market import MarketConfig
from varengine.instruments import terms
from varengine.instruments.future_specs import names_future
from varengine.instruments.position import ListedOrRolling, Mark, Priced
from varengine.instruments.specified import specified_terms
from varengine.instruments.terms import FileWords, Term
from varengine.market.factors import Conventions, Need
from varengine.tables.words import vocabulary

CONTRACT_SIZE = 100.0
DEFAULT_VOLATILITY_FILE = "impliedvol.csv"
STYLES = {
    **dict.fromkeys(vocabulary("american a am amer us"), "american"),
    **dict.fromkeys(vocabulary("european e eu eur euro"), "european"),
}


def _style(value: object) -> object:
    return STYLES.get(str(value).strip().lower(), value)


class Option(Priced, ListedOrRolling):
    """Its ticker is the underlier, its quantity is in contracts, and its value is the premium."""

    in_files = FileWords(
        words={"call": "call calls c calloption", "put": "put puts p putoption"},
        terms={
            "underlier": Term(
                "underlying underlier underlyingsymbol underlyingticker", field="ticker"
            ),
            "strike": terms.STRIKE,
            "expiry": terms.EXPIRY,
            "moneyness": Term("moneyness", 10),
            "maturity": terms.MATURITY,
            "implied_vol": Term("impliedvol impliedvolatility iv ivol vol volatility", 5),
            "dividend_yield": Term("dividendyield divyield", 0.2),
            "multiplier": terms.MULTIPLIER,
            "style": Term("style exercisestyle optionstyle exercisetype exercise"),
            "underlier_type": Term("underliertype underlyingtype"),
            "price": terms.PRICE,
            "underlier_price": Term(
                "underlyingprice underlierprice underlyinglastprice underlyinglast undprice "
                "spotprice spot"
            ),
        },
    )
    lot_terms = ("currency", "multiplier")

    type: Literal["call", "put"]
    strike: Positive | None = None
    """A listed option's strike, in the units of the underlier's price."""
    expiry: Day | None = None
    moneyness: Moneyness | None = None
    """A rolling option's strike / spot."""
    maturity: Maturity | None = None
    """A rolling option's years to expiry."""
    implied_vol: ImpliedVol | None = None
    """A fraction, or a file of dated ones. Default: from price, volatilities or option_config."""
    dividend_yield: Rate = 0.0
    multiplier: Positive | None = None
    """Shares for each contract. Default 100, or that of a well-known future."""
    style: Annotated[Literal["european", "american"], BeforeValidator(_style)] = "european"
    underlier_type: Annotated[Literal["stock", "future"], ANY_CASE] = "stock"
    price: Annotated[Amount, Field(ge=0)] | None = None
    """Its market price, for one share. It sets implied_vol, unless that is given."""
    underlier_price: Positive | None = None
    """When price was taken. Default: that day's close."""
    price_date: Day | None = None
    """The day of price. Default: date, or else the last of the market data."""
    basis: Amount | None = None
    """Added to the model's price. Default: what no volatility explains of price."""

    @model_validator(mode="after")
    def _fits_together(self) -> Self:
        self.require_either(("strike", "expiry"), ("moneyness", "maturity"))
        if self.underlier_type == "future" and self.dividend_yield:
            raise ValueError("a future has no dividend_yield. Remove it.")
        return self

    def completed(self, config: MarketConfig) -> Self:
        untyped = not (
            self.multiplier or self.dividend_yield or "underlier_type" in self.model_fields_set
        )
        if self.underlier_type == "future" or (untyped and names_future(self.ticker)):
            found = {"underlier_type": "future", **specified_terms(self, self.multiplier, config)}
            return self.model_copy(update=found)._with_volatility(config)
        return self._with_volatility(config)

    def _with_volatility(self, config: MarketConfig) -> Self:
        named = config.volatility_key(self.ticker) not in (None, "*")
        if self.implied_vol is not None or self.price is not None or named:
            return self
        if own := config.option_config.implied_vols.get(name_key(self.ticker)):
            return self.model_copy(update={"implied_vol": own})
        default = config.folder / DEFAULT_VOLATILITY_FILE
        if config.option_config.implied_vol is None and not default.exists():
            raise InputError(
                f"{config.origin}: the {self.ticker} {self.type} has no implied "
                f"volatility, and {default} does not exist. Set option_config.implied_vol to a "
                "number, such as 0.3, or to a file of dated volatilities. Or give its price, or "
                f'name {self.ticker} in volatilities, where "*" gives moves and never a level.'
            )
        given = config.option_config.implied_vol or str(default.absolute())
        return self.model_copy(update={"implied_vol": given})

    def without_price(self, config: MarketConfig, usual: float) -> Self:
        """With the level that the config gives it, or else the `usual` one."""
        given = config.option_config
        level = given.implied_vols.get(name_key(self.ticker)) or given.implied_vol
        named = config.volatility_key(self.ticker) not in (None, "*")
        vol = None if named else level if isinstance(level, float) else usual
        return self.model_copy(update={"price": None, "implied_vol": vol})

    def after_split(self, ratio: float) -> Self:
        per_share = self.given("strike", "basis", "price", "underlier_price")
        restated = {key: getattr(self, key) / ratio for key in per_share}
        return super().after_split(ratio).model_copy(update=restated)

    def vol_needs(self, conventions: Conventions) -> tuple[Need, ...]:
        if isinstance(self.implied_vol, str):
            return (Need("vol", self.ticker, self.implied_vol),)
        key = conventions.config.volatility_key(self.ticker)
        return (Need("vol", key),) if key else ()

    def curve_needs(self, conventions: Conventions) -> tuple[Need, ...]:
        return conventions.curve(self.currency_in(conventions))

    def needs(self, conventions: Conventions) -> tuple[Need, ...]:
        price = Need("price", self.ticker)
        if conventions.moves_absolutely(price):
            raise ValueError("Black's formula needs a price that moves relatively. See moves.")
        fx = conventions.fx(self.currency_in(conventions))
        return price, *fx, *self.vol_needs(conventions), *self.curve_needs(conventions)

    def group(self, conventions: Conventions) -> tuple[object, ...]:
        listed = conventions.config.volatilities
        series = [listed[need.name] for need in self.vol_needs(conventions) if not need.file]
        tenors = [t for one in series if isinstance(one, dict) and len(one) > 1 for t in one]
        return self.style, self.curve_needs(conventions), *sorted(tenors)

    @property
    def mark(self) -> Mark | None:
        if self.price is None:
            return None
        return Mark(self.price, self.price_date, self.underlier_price)

    @property
    def marked(self) -> bool:
        return self.price is not None and self.implied_vol is None

    @property
    def label(self) -> str:
        if self.strike:
            return f"{self.ticker} {self.strike:g} {self.type} {self.expiry}"
        return f"{self.ticker} {(self.moneyness or 0) * 100:g}% {self.type} {self.maturity:g}y"

    @property
    def follows_stock(self) -> bool:
        return self.underlier_type == "stock"

    @property
    def contract_size(self) -> float:
        return self.multiplier or CONTRACT_SIZE
