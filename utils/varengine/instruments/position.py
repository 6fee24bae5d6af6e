"""What every type of position has, and what each must say about itself."""

import datetime
import math
from collections.abc import Hashable, Iterable, Mapping
from functools import cache
from typing import ClassVar, NamedTuple, Self

from pydantic import field_validator, model_validator

from varengine.base.text import listing
from varengine.config.fields import Amount, Currency, Day, Name, Section
from varengine.config.market import MarketConfig
from varengine.market.factors import Conventions, Need

SIZES = ("quantity", "value", "weight")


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


class Position(Section):
    """One holding, with one signed size."""

    words: ClassVar[Mapping[str, str]]
    """Each value of `type` that the class stands for, and what files call it."""
    terms: ClassVar[Mapping[str, Term]] = {}
    """By the key of positions_columns. Of two that fill one field, the first wins."""
    foreign_terms: ClassVar[Mapping[str, float]] = {}
    """Columns that show a row to be of another type, unless they hold 0 or this number."""
    implied_by: ClassVar[tuple[tuple[str, ...], ...]] = ()
    """A row that has no type, but one of these sets of fields, is of this one."""
    most_per_unit: ClassVar[float | None] = None
    """More than one of `quantity` can be worth, in its own currency."""
    money: ClassVar[bool] = False
    """Whether it is just an amount of its currency."""
    sizes: ClassVar[tuple[str, ...]] = SIZES
    outright: ClassVar[bool] = False
    """Whether it is its ticker itself, and not a contract."""
    lot_terms: ClassVar[tuple[str, ...]] = ()
    """Those in which lots may differ, and still add up to one line."""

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
        return [key for key in keys if getattr(self, key) is not None]

    def require_either(self, *choices: tuple[str, ...]) -> None:
        """For a type that is listed or rolling."""
        given = self.given(*dict.fromkeys(key for choice in choices for key in choice))
        if tuple(given) not in choices:
            wanted = ", or ".join(" with ".join(choice) for choice in choices)
            raise ValueError(
                f"the {' '.join(filter(None, [self.ticker, self.type]))} needs {wanted}, "
                f"but has {' and '.join(given) or 'neither'}."
            )

    def needs(self, conventions: Conventions) -> tuple[Need, ...]:
        """The series that its value depends on, the main one first. A ValueError if it cannot."""
        raise NotImplementedError

    @property
    def label(self) -> str:
        raise NotImplementedError

    @property
    def plural(self) -> str:
        return f"{self.type}s"

    @property
    def priced(self) -> str | None:
        """The ticker whose prices it needs."""
        return None

    @property
    def shocked_with_stocks(self) -> bool:
        """Whether a stress test's "*" moves that ticker."""
        return False

    @property
    def contract_size(self) -> float:
        """The units that one of `quantity` stands for."""
        return 1.0

    @property
    def ends(self) -> datetime.date | None:
        """The day on which it is settled."""
        return self.__dict__.get("expiry")

    def life(self, tradedays: int) -> float:
        """The trading days that a rolling position lasts. Infinite for any other."""
        maturity = self.__dict__.get("maturity")
        return max(1, round(maturity * tradedays)) if maturity else math.inf

    @property
    def marked(self) -> bool:
        """Whether it has a market price from which a term is still to be implied."""
        return False

    @property
    def marked_on(self) -> datetime.date | None:
        """The day of that price, if it is known."""
        return self.__dict__.get("price_date") or self.date

    def after_split(self, ratio: float) -> Self:
        """The same holding, once each share has become `ratio` shares."""
        if ratio == 1 or self.quantity is None:
            return self
        return self.model_copy(update={"quantity": self.quantity * ratio})

    def copies(
        self, size: str, rows: Iterable[tuple[str, float, datetime.date | None]]
    ) -> list[Self]:
        """With each row's ticker, size and date, unchecked. `model_copy` is five times slower."""
        kind, fields, given, put = (
            type(self),
            self.__dict__,
            self.model_fields_set,
            object.__setattr__,
        )
        found = []
        for ticker, amount, day in rows:
            copy, own = object.__new__(kind), fields.copy()
            own["ticker"], own[size], own["date"] = ticker, amount, day
            put(copy, "__dict__", own)
            put(copy, "__pydantic_fields_set__", given)
            put(copy, "__pydantic_extra__", None)
            put(copy, "__pydantic_private__", None)
            found.append(copy)
        return found

    def completed(self, config: MarketConfig) -> Self:
        """With the config's defaults filled in."""
        return self

    def currency_in(self, conventions: Conventions) -> str | None:
        return conventions.currencies.get(self.priced) if self.priced else self.currency

    def group(self, conventions: Conventions) -> Hashable:
        """Positions of one type and group are valued together."""
        return None

    @property
    def key(self) -> tuple[object, ...]:
        """Lots with the same key add up to one line."""
        fields = self.__dict__
        return tuple([fields[name] for name in _key_fields(self.__class__)])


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


@cache
def _key_fields(kind: type[Position]) -> tuple[str, ...]:
    return tuple(f for f in kind.model_fields if f not in (*SIZES, "date", *kind.lot_terms))
