"""The keys of data_config that say which spreads bonds follow, and which prices are bonds."""

from typing import Annotated, Literal

from pydantic import AfterValidator, BeforeValidator, Discriminator, Field

from varengine.base.text import listing, name_key, suggest
from varengine.config.fields import ANY_CASE, MAPPING, SINGLE, Name, Number, Section, shape

INVESTMENT_GRADE, HIGH_YIELD = "investment_grade", "high_yield"
GRADE_OF_RATING = {
    **dict.fromkeys(("AAA", "AA", "A", "BBB"), INVESTMENT_GRADE),
    **dict.fromkeys(("BB", "B", "CCC"), HIGH_YIELD),
}
"""The letter ratings that have indices of their own. CCC stands for all below it too."""
CREDIT_CLASSES = (INVESTMENT_GRADE, HIGH_YIELD, *GRADE_OF_RATING)

Years = Annotated[Number, Field(ge=-100, le=100)]


class BondLike(Section):
    """How the price of a bond fund or a bond future answers to rates and spreads."""

    duration: Years
    """In years: the share of its value that it loses, for each unit that yields rise."""
    spread: Name | None = None
    """The column of spread_file that its credit follows. Default: it has no credit risk."""
    spread_duration: Years | None = None
    """The same as duration, for a rise in spreads. Default: duration, if it has a spread."""

    @property
    def credit_duration(self) -> float:
        """The spread duration in years, with its default."""
        if self.spread_duration is not None:
            return self.spread_duration
        return self.duration if self.spread else 0.0


def _credit_classes(given: dict[str, str]) -> dict[str, str]:
    known = {name.lower(): name for name in CREDIT_CLASSES}
    classes = {}
    for key, column in given.items():
        name = known.get(key.lower().replace(" ", "_").replace("-", "_"))
        if name is None:
            raise ValueError(
                f"has the key {key}, but takes {listing(CREDIT_CLASSES, 9)}."
                + suggest(key, CREDIT_CLASSES)
            )
        if name in classes:
            raise ValueError(f"names {name} twice. Keep one.")
        classes[name] = column
    return classes


def _each_ticker_once(given: dict[str, object]) -> dict[str, object]:
    if len(set(map(name_key, given))) < len(given):
        raise ValueError("must name each ticker once.")
    if any((name == "*") != (entry == "auto") for name, entry in given.items()):
        raise ValueError('takes years for each ticker, and "*": "auto" for all the others.')
    return given


def _in_full(given: object) -> object:
    return given if isinstance(given, dict | BondLike) else {"duration": given}


def _auto_or_entry(value: object) -> str:
    return "<single>" if str(value).strip().lower() == "auto" else "<mapping>"


def _auto_or_mapping(value: object) -> str:
    return "<mapping>" if shape(value) == "<mapping>" else "<single>"


_Auto = Annotated[Literal["auto"], ANY_CASE, SINGLE]
_Given = Annotated[BondLike, BeforeValidator(_in_full, json_schema_input_type=float | BondLike)]
_Entry = Annotated[_Auto | Annotated[_Given, MAPPING], Discriminator(_auto_or_entry)]
Credit = Annotated[
    _Auto | Annotated[dict[Name, Name], AfterValidator(_credit_classes), MAPPING],
    Discriminator(_auto_or_mapping),
]
Durations = Annotated[
    _Auto | Annotated[dict[Name, _Entry], AfterValidator(_each_ticker_once), MAPPING],
    Discriminator(_auto_or_mapping),
]
