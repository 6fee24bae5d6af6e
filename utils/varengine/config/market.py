"""The part of data_config that says where market data comes from."""

import codecs
from datetime import date
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import Discriminator, Field, ValidationInfo, field_validator, model_validator

from varengine.base.text import name_key, suggest
from varengine.config.classic import OptionConfig
from varengine.config.credit import BondLike, Credit, Durations
from varengine.config.curves import Curve, CurveConfig, curve_publishers
from varengine.config.fields import (
    ANY_CASE,
    LIST,
    MAPPING,
    SINGLE,
    Currency,
    Day,
    FileOrSource,
    Flag,
    Name,
    Rate,
    Section,
    Tenor,
    Whole,
    check_order,
    shape,
)
from varengine.config.frequency import FREQUENCIES, Frequency, FrequencyName
from varengine.config.loading import Config

HistoryFile = Annotated[
    Annotated[FileOrSource, SINGLE]
    | Annotated[tuple[FileOrSource, ...], LIST]
    | Annotated[dict[Name, FileOrSource], MAPPING],
    Discriminator(shape),
]
Volatility = Annotated[
    Annotated[Name, SINGLE] | Annotated[dict[Tenor, Name], Field(min_length=1), MAPPING],
    Discriminator(lambda value: "<mapping>" if shape(value) == "<mapping>" else "<single>"),
]
PriceSource = Annotated[Literal["yahoo", "tiingo"], ANY_CASE]
ALIASES = {"datestart": "datastart", "dateend": "dataend"}


class TableOptions(Section):
    """Settles what a table leaves open. Each is told from the file when it is not given."""

    sheet: Name | None = None
    """The sheet of a price workbook. Default: the first that holds a table."""
    price_column: Name | None = None
    """The price column. Default: the adjusted close, else the close or last price."""
    date_order: Annotated[Literal["dmy", "mdy", "ymd"], ANY_CASE] | None = None
    """How to read dates such as 01/02/2024, where a file leaves it open."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark, where a file's numbers, such as 1,234, leave it open."""
    encoding: str | None = None
    """The code page of text files that are not Unicode. Default: cp1252, unless clearly wrong."""

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, name: str | None) -> str | None:
        try:
            "x".encode(name or "utf-8")
        except (LookupError, ValueError):
            raise ValueError("must name an encoding, such as cp1250.") from None
        return name and codecs.lookup(name).name


AUTO = "auto"


def real_curve_name(key: str) -> str:
    """Return what the curve under this key of real_curves is called among the risk factors."""
    return f"{key} real"


class Proxy(Section):
    """The series whose returns stand in where a ticker has no price."""

    proxy: Name
    """A series of the price source, or auto for the best correlated."""
    scale: Annotated[float, Field(ge=-100, le=100, strict=True)] | None = None
    """What its returns are multiplied by. Default: the ratio of the two volatilities."""

    @field_validator("proxy")
    @classmethod
    def _any_case(cls, name: str) -> str:
        # In capitals it is a ticker.
        return AUTO if name == "Auto" else name

    @field_validator("scale")
    @classmethod
    def _not_zero(cls, scale: float | None) -> float | None:
        if scale == 0:
            raise ValueError("must not be 0, which would leave the ticker without risk.")
        return scale


class MarketConfig(Config, TableOptions):
    kind: ClassVar[str] = "data_config"

    use_history: Flag = False
    """1 reads history_file and 0 asks price_sources. Default: 1 when history_file is given."""
    history_file: HistoryFile | None = None
    """A file, a list of files, {ticker: file}, or "sample" for the bundled prices."""
    price_sources: tuple[PriceSource, ...] = ("yahoo",)
    """Asked in turn when use_history is 0. Each ticker comes whole from the first that has it."""
    history_kind: Annotated[Literal["prices", "returns"], ANY_CASE] = "prices"
    """What history_file holds. Returns are simple ones."""
    return_unit: Annotated[Literal["percent", "fraction"], ANY_CASE] | None = None
    """Of a file of returns. Default: told from their size, where that is safe."""
    frequency: Annotated[FrequencyName, ANY_CASE] = "daily"
    """The period that horizons and windows count. Finer data is sampled at each one's end."""
    datastart: Day | None = None
    """The first price to use."""
    dataend: Day | None = None
    """The last price to use."""
    calendar: str | None = None
    """An exchange's code, such as XNYS, or weekdays or all_days. Default: told from the prices."""
    max_gap_days: Annotated[Whole, Field(ge=0, le=1000)] = 5
    """The longest run of missing prices that is carried forward."""
    max_age_days: Annotated[Whole, Field(ge=0, le=100_000)] | None = None
    """The oldest acceptable last price, in calendar days."""
    accept_jumps: tuple[Day, ...] = ()
    """Dates on which a price really did move by a factor near 100, or as in a split."""

    moves: dict[Name, Annotated[Literal["relative", "absolute"], ANY_CASE]] = Field(
        default_factory=dict
    )
    """{ticker: absolute}: this price moves by differences, and may be zero or negative."""
    proxies: dict[Name, Proxy] = Field(default_factory=dict)
    """{ticker or "*": the series that fills its missing returns, or {proxy, scale}}, or auto."""
    ended: dict[Name, Annotated[Literal["cash", "worthless"], ANY_CASE]] = Field(
        default_factory=dict
    )
    """{ticker: what it is once its prices stop}: cash at its last price, or worthless."""
    curves: dict[Name, Curve] = Field(default_factory=dict)
    """{currency, or another name: its yield curve, or treasury, ecb, boe or mof}."""
    real_curves: dict[Name, Curve] = Field(default_factory=dict)
    """{currency: its curve of real yields, or treasury}, for inflation-linked bonds."""
    spread_file: FileOrSource | None = None
    """Dated credit spreads, whose columns bonds name as their spread; or fred."""
    spread_unit: Annotated[Literal["percent", "bp", "fraction"], ANY_CASE] | None = None
    """Default: told from the size of each column's numbers."""
    credit: Credit | None = None
    """For bonds that name no spread: {grade or rating: a column of spread_file}, or auto."""
    durations: Durations | None = None
    """Prices that are really bonds: {ticker: years, or {duration, spread}}, or auto."""
    volatilities: dict[Name, Volatility] = Field(default_factory=dict)
    """{underlier or "*": the column of its implied volatility, or {tenor: column}}."""
    volatility_file: FileOrSource | None = None
    """Holds those columns; or fred. Default: they come from the price source."""
    volatility_unit: Annotated[Literal["percent", "fraction"], ANY_CASE] | None = None
    """Default: told from the size of each column's numbers."""
    option_config: OptionConfig = Field(default_factory=OptionConfig)
    risk_free_rate: Rate | None = None
    """Continuously compounded, for a currency that has no curve. Default 0.005."""

    base_currency: Currency | None = None
    """The currency of the reports, and of value and total_position."""
    currencies: dict[Name, Currency] = Field(default_factory=dict)
    """{ticker: the currency of its prices}, where the source and the positions do not say."""
    fx: dict[Currency, Name] = Field(default_factory=dict)
    """{currency: the price column with base units for one unit of it}."""
    fx_file: FileOrSource | None = None
    """A file of exchange rates, or ecb. Default: they come from the price source."""

    @model_validator(mode="before")
    @classmethod
    def _defaults(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        for alias, key in ALIASES.items():
            if alias in given and key in given:
                raise ValueError(f"{alias} and {key} are one setting. Keep one of them.")
        if given.get("history_file") and "price_sources" in given and "use_history" not in given:
            raise ValueError(
                "history_file and price_sources both say where prices come from. Keep one, or "
                "choose with use_history."
            )
        renamed = {ALIASES.get(key, key): value for key, value in given.items()}
        return {"use_history": given.get("history_file") is not None, **renamed}

    @field_validator("calendar")
    @classmethod
    def _known_calendar(cls, name: str | None) -> str | None:
        if name is None or name.lower() in ("weekdays", "all_days"):
            return name and name.lower()
        if name.upper() == "XNYS":
            return "XNYS"
        import exchange_calendars

        known = {code.upper(): code for code in exchange_calendars.get_calendar_names()}
        if name.upper() not in known:
            raise ValueError(
                "must be weekdays, all_days or an exchange's code, such as XNYS, XLON or XTKS."
                + suggest(name, ["weekdays", "all_days", *known])
            )
        return str(exchange_calendars.resolve_alias(known[name.upper()]))

    @field_validator("dataend")
    @classmethod
    def _in_order(cls, end: date | None, info: ValidationInfo) -> date | None:
        return check_order(end, info, "datastart")

    @field_validator(
        "price_sources",
        mode="before",
        json_schema_input_type=PriceSource | tuple[PriceSource, ...],
    )
    @classmethod
    def _as_list(cls, given: Any) -> Any:
        return [given] if isinstance(given, str) else given

    @field_validator("real_curves")
    @classmethod
    def _published_real(cls, curves: dict[str, CurveConfig]) -> dict[str, CurveConfig]:
        for key, curve in curves.items():
            if curve.published and not curve.published.has_real:
                raise ValueError(
                    f"{curve.file} gives no real yields for {key}. Name a file, or "
                    f"{curve_publishers(real=True)}."
                )
        return curves

    @field_validator("history_file", "price_sources", "positions", check_fields=False)
    @classmethod
    def _not_empty(cls, value: Any) -> Any:
        if value is not None and not value:
            raise ValueError("must not be empty.")
        return value

    @model_validator(mode="after")
    def _one_rate(self) -> Self:
        if len({self.risk_free_rate, self.option_config.risk_free_rate} - {None}) > 1:
            raise ValueError("risk_free_rate and option_config.risk_free_rate differ. Keep one.")
        return self

    @model_validator(mode="after")
    def _curves_apart(self) -> Self:
        nominal = set(map(name_key, self.curves))
        for name in map(real_curve_name, self.real_curves):
            if name_key(name) in nominal:
                raise ValueError(f"curves has {name}, which is a real curve's name. Rename it.")
        return self

    @field_validator("volatilities")
    @classmethod
    def _any_spelling(cls, given: dict[str, Any]) -> dict[str, Any]:
        if len(set(map(name_key, given))) < len(given):
            raise ValueError("must name each underlier once.")
        return {name_key(name): series for name, series in given.items()}

    @field_validator(
        "proxies", mode="before", json_schema_input_type=Literal["auto"] | dict[Name, Name | Proxy]
    )
    @classmethod
    def _in_full(cls, given: Any) -> Any:
        if isinstance(given, str) and given.strip().lower() == AUTO:
            given = {"*": AUTO}
        if not isinstance(given, dict):
            raise ValueError('must be "auto", or a mapping such as {"NEW": "SPY"} or {"*": "SPY"}.')
        if len({name_key(str(name)) for name in given}) < len(given):
            raise ValueError("must name each ticker once.")
        return {k: v if isinstance(v, dict | Proxy) else {"proxy": v} for k, v in given.items()}

    def curve_entry(self, name: str) -> tuple[str, CurveConfig]:
        """Return the key in data_config, and the settings, of the curve with a factor's name."""
        if name in self.curves:
            return f"curves.{name}", self.curves[name]
        key = next(key for key in self.real_curves if real_curve_name(key) == name)
        return f"real_curves.{key}", self.real_curves[key]

    def volatility_key(self, ticker: str) -> str | None:
        """The entry of volatilities that an underlier follows."""
        keys = (name_key(ticker), "*") if self.volatilities else ()
        return next((key for key in keys if key in self.volatilities), None)

    def table_options(self, sheet: str | None = None, column: str | None = None) -> TableOptions:
        """Return how to read one sheet and column of a file of market data."""
        shared = {"date_order", "decimal", "encoding"}
        return TableOptions(sheet=sheet, price_column=column, **self.model_dump(include=shared))

    @property
    def given_durations(self) -> dict[str, BondLike]:
        """The entries of durations, by ticker as it is written."""
        entries = self.durations if isinstance(self.durations, dict) else {}
        return {name: one for name, one in entries.items() if isinstance(one, BondLike)}

    @property
    def estimates_durations(self) -> bool:
        """Whether a regression decides on the prices that durations does not name."""
        return self.durations == AUTO or "*" in (self.durations or ())

    @property
    def holds_returns(self) -> bool:
        return self.history_kind == "returns"

    @property
    def absolute_tickers(self) -> set[str]:
        """The `name_key` of each ticker whose price moves by differences."""
        return {name_key(name) for name, rule in self.moves.items() if rule == "absolute"}

    @property
    def span(self) -> tuple[date, date]:
        """The first and the last date whose market data may be used."""
        return self.datastart or date.min, self.dataend or date.max

    @property
    def sampling(self) -> Frequency:
        return FREQUENCIES[self.frequency]

    @property
    def rate(self) -> float:
        given = (self.risk_free_rate, self.option_config.risk_free_rate)
        return next((rate for rate in given if rate is not None), 0.005)
