"""The facts that go with a table of forecasts."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Self

from varengine.base.text import percent
from varengine.config.frequency import FREQUENCIES, Frequency, FrequencyName


@dataclass(frozen=True)
class RunRecord:
    """What reports and backtests need to know about a run."""

    book: str
    horizon: int
    var_level: float
    es_level: float
    models: dict[str, str]
    """Each model's name and description, in the order of the run."""
    currency: str | None = None
    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    frequency: FrequencyName = "daily"
    nav: float | None = None
    """On the last date."""

    def with_caveats(self, warnings: Sequence[str], notes: Sequence[str]) -> Self:
        """New warnings come first, since only the first few are shown."""
        return replace(
            self,
            warnings=list(dict.fromkeys([*warnings, *self.warnings])),
            notes=list(dict.fromkeys([*self.notes, *notes])),
        )

    @property
    def sampling(self) -> Frequency:
        return FREQUENCIES[self.frequency]

    @property
    def span(self) -> str:
        """The horizon, as in "10-day"."""
        return f"{self.horizon}-{self.sampling.unit}"

    @property
    def var_label(self) -> str:
        return f"{self.span} {percent(self.var_level)} VaR"

    @property
    def es_label(self) -> str:
        return f"{self.span} {percent(self.es_level)} ES"

    @property
    def unit(self) -> str:
        return self.currency or "book currency"
