"""How long one row of a history is."""

from typing import Literal, NamedTuple

FrequencyName = Literal["daily", "weekly", "monthly"]


class Frequency(NamedTuple):
    """The length of one row of a history, and the words for it."""

    name: FrequencyName
    unit: str
    """As in "1-week VaR"."""
    period: str
    """As in "the trading day before"."""
    per_year: int
    """For daily data, the regulators' year. Annualising then uses tradedays."""

    @property
    def daily(self) -> bool:
        return self.name == "daily"


DAILY = Frequency("daily", "day", "trading day", 250)
WEEKLY = Frequency("weekly", "week", "week", 52)
MONTHLY = Frequency("monthly", "month", "month", 12)
FREQUENCIES = {one.name: one for one in (DAILY, WEEKLY, MONTHLY)}
