"""A warning that knows what it does to tonight's VaR, so that the largest can come first."""

from collections.abc import Iterable
from datetime import date
from math import inf
from typing import Self

FIRST = inf
"""The effect of a warning that the book itself may be wrong."""


class Caveat(str):
    """Text like any other warning. `effect` is in the base currency."""

    effect: float
    until: date | None
    """The last date that it is about. Before tonight's window, it becomes a note."""

    def __new__(cls, text: str, effect: float = 0.0, until: date | None = None) -> Self:
        caveat = super().__new__(cls, text)
        caveat.effect, caveat.until = abs(effect), until
        return caveat


def ranked(warnings: Iterable[str], unknown: float = 0.0) -> list[str]:
    """Largest effect first, as plain text. `unknown` is the effect of those that state none."""
    order = sorted(dict.fromkeys(warnings), key=lambda text: -getattr(text, "effect", unknown))
    return ["".join(text) for text in order]
