"""One model's forecasts beside what happened."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from varengine.base.arrays import BoolArray, DateArray, FloatArray

NO_PNL_YET = "No forecast has a known P&L yet"


@dataclass(frozen=True, eq=False)
class Sample:
    """Holds one model's observations in date order, as arrays with a value for each date.

    Amounts are in money: a loss is a negative P&L, but a positive VaR or ES. Levels are fractions,
    such as 0.99. What a system does not supply is None.

    A date that lacks its VaR or P&L has NaN there, and is an exception (MAR32.5). Whatever needs
    amounts, and not only `hits`, takes them from `complete`.
    """

    dates: DateArray
    pnl: FloatArray
    var: FloatArray
    es: FloatArray | None
    var_at_es_level: FloatArray | None
    pit: FloatArray | None
    var_level: float
    es_level: float
    horizon: int
    overlap: int
    """How many consecutive P&Ls share a day; 1 treats the dates as independent."""
    daily: bool = True
    why_empty: str = NO_PNL_YET
    """What to say if there is no observation."""

    @property
    def one_day(self) -> bool:
        """Whether Basel's measures apply to the horizon."""
        return self.daily and self.horizon == 1

    @property
    def tail(self) -> float:
        return round(1 - self.var_level, 12)

    @property
    def es_tail(self) -> float:
        return round(1 - self.es_level, 12)

    @cached_property
    def missing(self) -> BoolArray:
        return np.isnan(self.pnl) | np.isnan(self.var)

    @property
    def complete(self) -> "Sample":
        """The dates that have both VaR and P&L."""
        return self.on(self.dates[~self.missing]) if self.missing.any() else self

    @cached_property
    def hits(self) -> BoolArray:
        """The exceptions: losses strictly above VaR, and dates that lack either."""
        return (-self.pnl > self.var) | self.missing

    @property
    def exceptions(self) -> int:
        return int(np.count_nonzero(self.hits))

    def on(self, dates: DateArray) -> "Sample":
        """The part on some of its dates."""
        rows = self.dates.searchsorted(dates)
        arrays = ("dates", "pnl", "var", "es", "var_at_es_level", "pit")
        kept = {name: getattr(self, name) for name in arrays}
        return replace(self, **{name: v[rows] for name, v in kept.items() if v is not None})

    def __len__(self) -> int:
        return len(self.dates)
