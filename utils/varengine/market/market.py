"""Market data on one trading calendar."""

from dataclasses import dataclass
from functools import cached_property

from varengine.arrays import DateArray, FloatArray


@dataclass(frozen=True, eq=False)
class Panel:
    """Named series side by side: dates down, names across; NaN where a value is not known."""

    names: tuple[str, ...]
    values: FloatArray

    @cached_property
    def index(self) -> dict[str, int]:
        return {name: column for column, name in enumerate(self.names)}

    def __getitem__(self, name: str) -> FloatArray:
        return self.values[:, self.index[name]]


@dataclass(frozen=True, eq=False)
class Market:
    """Everything about the market that a run depends on."""

    dates: DateArray
    prices: Panel
    """Adjusted closes, in each ticker's own currency."""
    closes: Panel
    """Closes without dividend adjustment, for the tickers that have them."""
    splits: Panel
    """Today's shares for each share held on the date, for the tickers that have split."""
    fx: Panel
    """Base currency for one unit of each foreign currency."""
    volatilities: Panel
    """Dated implied volatilities, as fractions."""
    currencies: dict[str, str]
    """The currency of each ticker's prices, where it is known."""
    base_currency: str | None


PANELS = ("prices", "closes", "splits", "fx", "volatilities")
