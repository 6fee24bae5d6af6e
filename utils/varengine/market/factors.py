"""Risk factors: their kinds and keys, and which of them a currency or a position stands on."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

from varengine.base.text import listing, name_key, suggest, tenor_name
from varengine.config.market import MarketConfig
from varengine.market.currency import currency_of_unit, major_unit

Kind = Literal["price", "fx", "rate", "spread", "vol"]
BY_COLUMN = "(column)"
"""The `file` of a series that goes by the name of its column, and that no position depends on."""


class Traits(NamedTuple):
    noun: str
    absolute: bool
    """Whether it moves by differences, and may be zero or negative."""
    traded: bool
    """Whether it is the price of something that can be held."""
    bump: float
    """The rise that sensitivities are stated for."""
    own_name: str = ""
    """What a level that no series gives is called. Default: after its position."""


KINDS: dict[Kind, Traits] = {
    "price": Traits("price", False, True, 0.01),
    "fx": Traits("exchange rate", False, True, 0.01),
    "rate": Traits("yield", True, False, 1e-4, "risk_free_rate"),
    "spread": Traits("spread", True, False, 1e-4),
    "vol": Traits("volatility", False, False, 0.01),
}


class Need(NamedTuple):
    """A named series of the market, with all of its tenors."""

    kind: Kind
    name: str
    file: str = ""
    """Where a position names a file of its own."""


class Factor(NamedTuple):
    kind: Kind
    name: str
    tenor: float | None = None
    """In years."""
    file: str = ""

    @property
    def need(self) -> Need:
        return Need(self.kind, self.name, self.file)

    @property
    def title(self) -> str:
        """For sentences."""
        traits = KINDS[self.kind]
        return self.name if traits.traded else f"the {self.name} {traits.noun}"

    @property
    def label(self) -> str:
        return self.name if self.tenor is None else f"{self.name} {tenor_name(self.tenor)}"


@dataclass(frozen=True, eq=False)
class Conventions:
    """What the config and the price source say about a book's currencies, curves and moves."""

    config: MarketConfig
    currencies: dict[str, str]
    """The currency of each ticker's prices, where it is known."""
    base_currency: str | None

    @cached_property
    def _absolute(self) -> set[str]:
        return {name_key(name) for name, rule in self.config.moves.items() if rule == "absolute"}

    def moves_absolutely(self, factor: Factor | Need) -> bool:
        named = (
            factor.kind == "price" and self._absolute and name_key(factor.name) in self._absolute
        )
        return bool(named) or KINDS[factor.kind].absolute

    def fx(self, currency: str | None) -> tuple[Need, ...]:
        """The exchange rate of a foreign currency; nothing for the base currency."""
        code = currency and major_unit(currency)[0]
        return (Need("fx", code),) if code and code != self.base_currency else ()

    def curve(self, currency: str | None, named: str | None = None) -> tuple[Need, ...]:
        """The named curve, else the currency's, else the only one of a book without currencies."""
        curves = {name_key(name): name for name in self.config.curves}
        if named is not None:
            if name_key(named) not in curves:
                known = listing(list(curves.values())) or "none"
                raise ValueError(
                    f"the curve is {named}, but curves has {known}."
                    + (suggest(named, curves.values()) or " Add it there.")
                )
            code = currency_of_unit(named.upper())
            if code and not currency and self.base_currency not in (None, code):
                raise ValueError(f"the curve is {named}, but there is no currency. Give it one.")
            return (Need("rate", curves[name_key(named)]),)
        code = major_unit(currency)[0] if currency else self.base_currency
        name = curves.get(code) if code else next(iter(curves.values()), None)
        return (Need("rate", name),) if name and (code or len(curves) == 1) else ()
