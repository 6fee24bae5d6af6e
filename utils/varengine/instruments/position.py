"""What every type of position has, and what each must say about itself."""

import datetime
import math
from collections.abc import Callable, Hashable
from functools import cache
from operator import attrgetter
from typing import TYPE_CHECKING, ClassVar, NamedTuple, Self

from pydantic import field_validator, model_validator

from varengine.base.text import listing
from varengine.config.fields import Amount, Currency, Day, Name, Section
from varengine.config.market import MarketConfig
from varengine.instruments.terms import FileWords
from varengine.market.factors import Conventions, Need

SIZES = ("quantity", "value", "weight")


class Mark(NamedTuple):
    """A position's own market price, in the unit in which it is quoted."""

    price: float
    day: datetime.date | None
    underlier_price: float | None = None


class Position(Section):
    """One holding, with one signed size."""

    in_files: ClassVar[FileWords]
    """How positions files write the type."""
    money: ClassVar[bool] = False
    """Whether it is just an amount of its currency."""
    sizes: ClassVar[tuple[str, ...]] = SIZES
    outright: ClassVar[bool] = False
    """Whether it is its ticker itself, and not a contract."""
    lot_terms: ClassVar[tuple[str, ...]] = ()
    """The terms in which lots may differ, and still add up to one position."""

    type: str
    ticker: Name | None = None
    """A label."""
    quantity: Amount | None = None
    """The same on every date."""
    value: Amount | None = None
    """Base currency invested afresh on every date."""
    weight: Amount | None = None
    """A fraction of total_position, invested afresh on every date."""
    currency: Currency | None = None
    """Default: that of its prices, or else the base currency."""
    book: Name | None = None
    """The sub-book."""
    sector: Name | None = None
    date: Day | None = None
    """The rows of one date are the whole portfolio from that date until the next."""

    @field_validator("type", mode="before")
    @classmethod
    def _any_case(cls, name: object) -> object:
        return name.strip().lower() if isinstance(name, str) else name

    @model_validator(mode="after")
    def _one_size(self) -> Self:
        given = self.given(*SIZES)
        if len(given) != 1 or given[0] not in self.sizes:
            wanted = f"exactly one of {listing(self.sizes)}" if self.sizes[1:] else self.sizes[0]
            raise ValueError(
                f"{self.ticker or self.type} needs {wanted}, "
                f"but has {' and '.join(given) or 'none'}."
            )
        return self

    def given(self, *keys: str) -> list[str]:
        """Return those of the named fields that are set."""
        return [key for key in keys if getattr(self, key) is not None]

    def needs(self, conventions: Conventions) -> tuple[Need, ...]:
        """Return the series that its value depends on, the main one first.

        Raise a ValueError if the config does not provide them.
        """
        raise NotImplementedError

    @property
    def label(self) -> str:
        """Its name in tables and messages."""
        raise NotImplementedError

    @property
    def plural(self) -> str:
        """What several positions of its type are called."""
        return f"{self.type}s"

    @property
    def priced(self) -> str | None:
        """The ticker whose prices it needs."""
        return None

    @property
    def follows_stock(self) -> bool:
        """Whether that ticker is a stock, a fund or an index, rather than a future."""
        return False

    @property
    def contract_size(self) -> float:
        """The units that one of `quantity` stands for."""
        return 1.0

    @property
    def stated_units(self) -> float:
        """Its quantity times its contract size; 0 if it is sized by a value or a weight."""
        return (self.quantity or 0.0) * self.contract_size

    @property
    def ends(self) -> datetime.date | None:
        """The day on which it is settled; None if it is rolled, or never ends."""
        return None

    @property
    def rolling_years(self) -> float | None:
        """The years to maturity with which a rolling position is struck afresh on every date."""
        return None

    def life(self, tradedays: int) -> float:
        """Return the trading days that a rolling position lasts, or infinity for any other."""
        return max(1, round(self.rolling_years * tradedays)) if self.rolling_years else math.inf

    @property
    def mark(self) -> Mark | None:
        """The market price that it was given, if any."""
        return None

    @property
    def marked(self) -> bool:
        """Whether it has a market price from which a term is still to be implied."""
        return False

    @property
    def marked_on(self) -> datetime.date | None:
        """The day of its market price, if that is known."""
        return (self.mark and self.mark.day) or self.date

    def after_split(self, ratio: float) -> Self:
        """Return the same holding, once each share has become `ratio` shares."""
        if ratio == 1 or self.quantity is None:
            return self
        return self.model_copy(update={"quantity": self.quantity * ratio})

    def completed(self, config: MarketConfig) -> Self:
        """Return the position with the config's defaults filled in."""
        return self

    def currency_in(self, conventions: Conventions) -> str | None:
        """Return the currency of its prices; None if that is not known, or is the base currency by
        default.
        """
        return conventions.currencies.get(self.priced) if self.priced else self.currency

    def group(self, conventions: Conventions) -> Hashable:
        """Return a key by which positions of one type are valued together."""
        return None

    @property
    def key(self) -> tuple[object, ...]:
        """Lots with the same key add up to one position."""
        return _key_of(type(self))(self)


class Priced(Position):
    """A position that follows the price of its ticker."""

    lot_terms: ClassVar[tuple[str, ...]] = ("currency",)

    ticker: Name
    """The name of its prices in the price source."""

    @property
    def priced(self) -> str:
        return self.ticker

    def price_need(self, conventions: Conventions) -> Need:
        need = Need("price", self.ticker)
        if self.quantity is None and conventions.moves_absolutely(need):
            raise ValueError(
                "its price moves absolutely and may be zero, so a value or weight cannot say how "
                "much is held. Give its quantity."
            )
        return need


class ListedOrRolling(Position):
    """A contract that has either an `expiry`, or a `maturity` in years at which it is rolled."""

    if TYPE_CHECKING:
        # Each type declares these fields itself, so that they stand among its terms in tables.
        expiry: datetime.date | None = None
        maturity: float | None = None

    @property
    def ends(self) -> datetime.date | None:
        return self.expiry

    @property
    def rolling_years(self) -> float | None:
        return self.maturity

    def require_either(self, *choices: tuple[str, ...]) -> None:
        """Raise a ValueError unless the fields of exactly one of the choices are set."""
        given = self.given(*dict.fromkeys(key for choice in choices for key in choice))
        if tuple(given) not in choices:
            wanted = ", or ".join(" with ".join(choice) for choice in choices)
            raise ValueError(
                f"the {' '.join(filter(None, [self.ticker, self.type]))} needs {wanted}, "
                f"but has {' and '.join(given) or 'neither'}."
            )


@cache
def _key_of(kind: type[Position]) -> Callable[[Position], tuple[object, ...]]:
    left_out = (*SIZES, "date", *kind.lot_terms)
    return attrgetter(*(name for name in kind.model_fields if name not in left_out))
