"""The sections of param_config that are not models."""

import re
from datetime import date
from typing import Annotated, Literal, Self

from pydantic import (
    AfterValidator,
    Discriminator,
    Field,
    ValidationInfo,
    field_validator,
    model_validator,
)

from varengine.config.fields import (
    ANY_CASE,
    LIST,
    MAPPING,
    NUMBER,
    SINGLE,
    TEXT,
    Day,
    Flag,
    Level,
    Name,
    Number,
    Positive,
    Section,
    Tenor,
    Whole,
    check_order,
    number_or_text,
    shape,
)

Horizon = Annotated[Whole, Field(ge=1, le=2520)]
Overlap = Annotated[Literal["adjust", "ignore"], ANY_CASE]


class DateRange(Section):
    start: Day | None = None
    """The first date, included."""
    end: Day | None = None
    """The last date, included."""

    @field_validator("end")
    @classmethod
    def _in_order(cls, end: date | None, info: ValidationInfo) -> date | None:
        return check_order(end, info, "start")


class RiskConfig(DateRange):
    """What to forecast, and for which dates. Default: every date that all models can forecast."""

    horizon: Horizon = 5
    """Trading days, or the weeks or months of data_config's frequency."""
    var_percentile: Level = 0.99
    es_percentile: Level = 0.975
    levels: Annotated[tuple[Level, ...], Field(max_length=20)] = ()
    """Further confidence levels, for the last date."""


class BacktestConfig(Section):
    window: Annotated[Whole, Field(ge=20, le=5000)] = 252
    """The dates in each rolling window."""
    significance: Annotated[Number, Field(ge=0.001, lt=0.5)] = 0.05
    """How often the verdict may fail a correct model."""
    overlap: Overlap = "adjust"
    """Whether p-values and zones allow for overlapping multi-day P&L."""


class OutsideForecasts(Section):
    """What another system's table does not say about itself."""

    level: Level
    horizon: Horizon
    es_level: Level | None


class DiagnosticsConfig(Section):
    lags: Annotated[Whole, Field(ge=1, le=1000)] = 35
    """For Ljung-Box and the autocorrelation figure."""
    blocks: Annotated[Whole, Field(ge=2, le=1000)] = 5
    """Consecutive blocks whose variances are compared."""
    split_date: Day | None = None
    """Also compare the variance before this date with that from it on."""
    tickers: Annotated[
        Annotated[Flag, SINGLE] | Annotated[tuple[Name, ...], LIST],
        Discriminator(lambda value: "<list>" if shape(value) == "<list>" else "<single>"),
    ] = False
    """Test these tickers too; true for all."""


def _shift(size: float) -> float:
    if abs(size) > 0.2:
        meant = size / (1e4 if abs(size) > 20 else 100)
        raise ValueError(f"must be a fraction: 0.01 is 100 bp. Did you mean {meant:.10g}?")
    return size


_Shift = Annotated[Number, AfterValidator(_shift)]
CurveShift = Annotated[
    Annotated[_Shift, SINGLE] | Annotated[dict[Tenor, _Shift], MAPPING],
    Discriminator(lambda value: "<mapping>" if shape(value) == "<mapping>" else "<single>"),
]


class Stress(DateRange):
    """A replay of the market's moves from start to end, or hypothetical shocks."""

    name: Name
    shocks: dict[Name, Annotated[Number, Field(ge=-1, le=100)]] = Field(default_factory=dict)
    """{ticker, currency or "*": return}; -0.2 is a fall of 20%."""
    vol_shift: Annotated[Number, Field(ge=-2, le=2)] = 0.0
    """Added to every implied volatility; 0.1 is ten points."""
    rate_shift: CurveShift = 0.0
    """Added to every zero rate, or {tenor: shift}; 0.01 is 100 bp."""
    spread_shift: CurveShift = 0.0
    """Added to every credit spread, likewise."""
    propagate: Flag = False
    """Move the factors that have no shock by their regression on those that have one."""

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if self.start and self.propagate:
            raise ValueError(f"{self.name} replays every factor already. Remove propagate.")
        if (self.start is None) != (self.end is None):
            raise ValueError(f"the replay {self.name} needs both start and end.")
        if self.start and self.shocks:
            raise ValueError(f"{self.name} has both dates and shocks. Make it two scenarios.")
        if not (
            self.start or self.shocks or self.vol_shift or self.rate_shift or self.spread_shift
        ):
            raise ValueError(
                f"{self.name} moves nothing. Give start and end, shocks, vol_shift, rate_shift "
                "or spread_shift."
            )
        return self


def _share(text: str) -> str:
    if not re.fullmatch(r"\d*\.?\d+ ?%", text.strip()) or not float(text.strip("% ")):
        raise ValueError('must be an amount above zero, or a share of nav such as "2%".')
    return text.strip()


AmountOrShare = Annotated[
    Annotated[Positive, NUMBER] | Annotated[str, AfterValidator(_share), TEXT],
    Discriminator(number_or_text),
]


def amount_of(limit: float | str, nav: float) -> float:
    """Return a limit in the base currency, whether it is an amount or a share of `nav`."""
    return float(limit.rstrip("% ")) / 100 * nav if isinstance(limit, str) else limit


class Limit(Section):
    """The most that a measure may be on the last date."""

    model: Name | None = None
    """Default: every model."""
    measure: Annotated[
        Literal["var", "es", "stress", "gross", "delta", "vega", "dv01"], ANY_CASE
    ] = "var"
    """stress is a scenario's loss. delta, vega and dv01 are the sizes of the net amounts."""
    max: AmountOrShare
    """In the base currency, or a share of nav, such as "2%"."""
    book: Name | None = None
    """Default: the whole portfolio."""
    scenario: Name | None = None
    """The stress test of the measure stress."""

    @model_validator(mode="after")
    def _fits_together(self) -> Self:
        if (self.measure == "stress") != bool(self.scenario):
            raise ValueError("scenario and the measure stress go together. Give both, or neither.")
        if self.model and not self.modelled:
            raise ValueError(
                f"the measure {self.measure} is the same for every model. Remove model."
            )
        return self

    @property
    def modelled(self) -> bool:
        return self.measure in ("var", "es")

    def amount(self, nav: float) -> float:
        return amount_of(self.max, nav)
