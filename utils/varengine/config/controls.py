"""The key `controls`: what must hold before a run's numbers are believed."""

from math import inf
from typing import Annotated, Any

from pydantic import BeforeValidator, Field, WithJsonSchema, field_validator

from varengine.config.fields import Section, Whole


def fraction(share: str) -> float:
    """Return a share such as "95%" as 0.95."""
    return float(share.removesuffix("%")) / 100


def _percentage(value: Any) -> str:
    text = str(value).strip()
    try:
        number = float(text.removesuffix("%"))
    except ValueError:
        number = -1.0
    if not 0 <= number < inf:
        raise ValueError('must be a share that is not negative, such as "5%".')
    if text.endswith("%"):
        return f"{number:.10g}%"
    if number >= 1:
        raise ValueError(f'must be a share with its sign. Did you mean "{number:.10g}%"?')
    return f"{100 * number:.10g}%"


_Share = Annotated[
    str, BeforeValidator(_percentage), WithJsonSchema({"type": ["string", "number"]})
]
_Days = Annotated[Whole, Field(ge=0, le=100_000)]


class Controls(Section):
    """Limits that fail the run. A control that is not set has a default, which only warns."""

    positions_age_days: _Days | None = None
    """The most calendar days from the positions' date to the last price."""
    coverage: _Share | None = None
    """The least share of the book's value that VaR covers, such as "95%"."""
    nav_gap: _Share | None = None
    """The largest gap between the positions' net value and nav, as a share of nav."""
    value_change: _Share | None = None
    """The largest change in value since the previous snapshot that prices do not explain."""
    frozen_days: _Days | None = None
    """The most dates in a row, up to the last, on which the book's prices repeat."""
    unexplained: _Share | None = None
    """The largest gap between the day's P&L by the positions' marks and by the model."""

    @field_validator("coverage")
    @classmethod
    def _at_most_all(cls, share: str | None) -> str | None:
        if share and fraction(share) > 1:
            raise ValueError('must be at most "100%".')
        return share
