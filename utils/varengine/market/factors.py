"""Risk factors: their kinds and keys, and which of them a currency or a position stands on."""

from dataclasses import dataclass
from functools import cached_property
from math import log
from typing import Literal, NamedTuple

from varengine.base.text import listing, name_key, suggest, tenor_name
from varengine.config.credit import BondLike
from varengine.config.curves import PUBLISHED_CURVES
from varengine.config.market import MarketConfig, real_curve_name
from varengine.market.currency import currency_of_unit, major_unit

Kind = Literal["price", "fx", "rate", "spread", "vol"]
BY_COLUMN = "(column)"
"""The `file` of a series that goes by the name of its column, and that no position depends on."""


class MoveLimits(NamedTuple):
    """The sizes from which a day's move is suspect: log changes, or differences if absolute.

    They are judgement, and lead only to warnings.
    """

    spike: float
    """The least that a move which is undone the next day must be."""
    spike_ranges: float
    """The same, in the series' usual moves."""
    jump: float
    """The least that a move which stays must be."""
    gross: float
    """A move of this size is suspect, however wild the series. Prices': just short of 2 for 1."""


class Traits(NamedTuple):
    """What the rest of the engine has to know of one kind of factor."""

    noun: str
    """For sentences. Capitalised, it names the risk class."""
    bump: float
    """The rise that sensitivities are stated for: a return if traded, else a change of level."""
    bump_words: str
    limits: MoveLimits
    liquidity_days: int
    """The shortest liquidity horizon of its class, in MAR33.12."""
    absolute: bool = False
    """Whether it moves by differences, and may be zero or negative."""
    traded: bool = False
    """Whether it is the price of something that can be held."""
    may_stand_still: bool = False
    """Whether it is held still where it is not known, so that it needs no full or fresh history."""
    stress_key: str = ""
    """The key of a stress test that shifts all of the kind. Traded ones are shocked by name."""
    own_name: str = ""
    """What a level that no series gives is called. Default: after its position."""

    @property
    def risk_class(self) -> str:
        return self.noun.capitalize()


_YIELD_LIMITS = MoveLimits(0.004, 8.0, 0.01, 0.03)
KINDS: dict[Kind, Traits] = {
    "price": Traits("price", 0.01, "1%", MoveLimits(0.07, 5.5, 0.15, log(1.85)), 10, traded=True),
    "fx": Traits(
        "exchange rate", 0.01, "1%", MoveLimits(0.02, 6.0, 0.1, log(1.85)), 10, traded=True
    ),
    "rate": Traits(
        "yield", 1e-4, "1 bp", _YIELD_LIMITS, 10,
        absolute=True, stress_key="rate_shift", own_name="risk_free_rate",
    ),
    "spread": Traits(
        "spread", 1e-4, "1 bp", _YIELD_LIMITS, 20, absolute=True, stress_key="spread_shift"
    ),
    "vol": Traits(
        "volatility", 0.01, "1 point", MoveLimits(0.4, 6.0, 1.0, log(5)), 20,
        may_stand_still=True, stress_key="vol_shift",
    ),
}  # fmt: skip


class Need(NamedTuple):
    """A named series of the market, with all of its tenors."""

    kind: Kind
    name: str
    file: str = ""
    """Where a position names a file of its own."""


@dataclass(frozen=True, slots=True)
class Factor:
    """One number that moves: a price, or one point of a curve or a surface."""

    kind: Kind
    name: str
    tenor: float | None = None
    """In years."""
    file: str = ""
    axes: tuple[tuple[str, float], ...] = ()
    """Where it lies on any axes but the tenor, such as `(("strike", 0.9),)` on a surface."""

    @property
    def coordinate(self) -> tuple[tuple[str, float], ...]:
        """Where it lies within its `need`, as (axis, value) pairs. Empty for a lone series."""
        return self.axes if self.tenor is None else (("tenor", self.tenor), *self.axes)

    @property
    def traits(self) -> Traits:
        return KINDS[self.kind]

    @property
    def need(self) -> Need:
        return Need(self.kind, self.name, self.file)

    @property
    def title(self) -> str:
        """For sentences."""
        return self.name if self.traits.traded else f"the {self.name} {self.traits.noun}"

    @property
    def label(self) -> str:
        """For tables, such as `USD 10Y`."""
        point = (tenor_name(x) if a == "tenor" else f"{a} {x:g}" for a, x in self.coordinate)
        return " ".join((self.name, *point))


@dataclass(frozen=True, eq=False)
class Conventions:
    """What the config and the price source say about a book's currencies, curves and moves."""

    config: MarketConfig
    currencies: dict[str, str]
    """The currency of each ticker's prices, where it is known."""
    base_currency: str | None

    @cached_property
    def _absolute(self) -> set[str]:
        return self.config.absolute_tickers

    def moves_absolutely(self, factor: Factor | Need) -> bool:
        if factor.kind == "price" and self._absolute:
            return name_key(factor.name) in self._absolute
        return KINDS[factor.kind].absolute

    @cached_property
    def _bond_like(self) -> dict[str, BondLike]:
        return {name_key(name): one for name, one in self.config.given_durations.items()}

    def bond_like(self, ticker: str) -> BondLike | None:
        """Return the durations of a price that is really a bond's, and None for any other."""
        return self._bond_like.get(name_key(ticker)) if self._bond_like else None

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

    def real_curve(self, currency: str | None) -> tuple[Need, ...]:
        """The currency's real curve, else the only one of a book without currencies.

        Like `curve` it gives a tuple, but never an empty one: it raises ValueError with the fix.
        """
        curves = {name_key(name): name for name in self.config.real_curves}
        code = major_unit(currency)[0] if currency else self.base_currency
        if code in curves or (not code and len(curves) == 1):
            return (Need("rate", real_curve_name(curves[code or next(iter(curves))])),)
        if not code and curves:
            raise ValueError("real_curves has several curves, so it needs a currency. Give it one.")
        free = (
            n for n, c in PUBLISHED_CURVES.items() if c.has_real and c.currency == (code or "USD")
        )
        name = next(free, None)
        fetched = f' Or have them fetched, with "real_curves": {{"{code or "USD"}": "{name}"}}.'
        raise ValueError(
            f"it is linked to inflation, so it needs real yields{f' in {code}' if code else ''}. "
            f'Add "real_curves": {{"{code or "USD"}": {{"file": "FILE", "kind": "par"}}}} to '
            f"data_config.{fetched if name else ''}"
        )
