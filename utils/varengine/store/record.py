"""The facts that go with a table of forecasts."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, field, replace
from typing import Any, Self

from varengine.analysis.risk.coverage import Coverage
from varengine.base.findings import Finding, distinct, notes_of, warnings_of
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
    findings: tuple[Finding, ...] = ()
    warnings: list[str] = field(init=False)
    notes: list[str] = field(init=False)
    """This and `warnings` are the texts of `findings`."""
    frequency: FrequencyName = "daily"
    nav: float | None = None
    """On the last date."""
    coverage: Coverage | None = None
    """On the last date. None for another system's forecasts, and for an earlier release's run."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "warnings", warnings_of(self.findings))
        object.__setattr__(self, "notes", notes_of(self.findings))

    def with_findings(self, new: Sequence[Finding]) -> Self:
        """New warnings come first, since only the first few are shown. New notes come last."""
        first = [one for one in new if not one.is_note]
        return replace(self, findings=distinct([*first, *self.findings, *new]))

    def facts(self) -> dict[str, Any]:
        """Return the record as a manifest holds it."""
        findings = [
            {"code": one.code, "severity": one.severity, "text": one.text, "effect": one.effect}
            for one in self.findings
        ]
        return asdict(self) | {"findings": findings}

    @property
    def sampling(self) -> Frequency:
        return FREQUENCIES[self.frequency]

    @property
    def covers(self) -> str:
        """The sentence that stands beside a VaR, or nothing if its coverage is not known."""
        return self.coverage.sentence if self.coverage else ""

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
