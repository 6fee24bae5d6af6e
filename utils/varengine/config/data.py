"""data_config: where prices come from, and what is held."""

import codecs
from datetime import date
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import Discriminator, Field, ValidationInfo, field_validator, model_validator

from varengine.config.classic import OptionConfig, StockConfig, classic_positions, stock_weights
from varengine.config.fields import (
    ANY_CASE,
    LIST,
    MAPPING,
    SINGLE,
    Currency,
    Day,
    File,
    Flag,
    Name,
    Number,
    Positive,
    Rate,
    Section,
    Whole,
    check_order,
    shape,
)
from varengine.config.loading import Config
from varengine.config.position import Position, PositionColumn

HistoryFile = Annotated[
    Annotated[File, SINGLE]
    | Annotated[tuple[File, ...], LIST]
    | Annotated[dict[Name, File], MAPPING],
    Discriminator(shape),
]
Positions = Annotated[
    Annotated[File, SINGLE] | Annotated[tuple[Position, ...], LIST],
    Discriminator(lambda value: "<single>" if shape(value) == "<single>" else "<list>"),
]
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
    """The code page of text files that are not Unicode. Default: cp1252."""

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, name: str | None) -> str | None:
        try:
            "x".encode(name or "utf-8")
        except (LookupError, ValueError):
            raise ValueError("must name an encoding, such as cp1250.") from None
        return name and codecs.lookup(name).name


class DataConfig(Config, TableOptions):
    """The prices and the book."""

    kind: ClassVar[str] = "data_config"

    name: Name | None = None
    """The book's name in reports. Default: a description of its positions."""
    use_history: Flag = False
    """1 reads history_file and 0 asks Yahoo. Default: 1 when history_file is given."""
    history_file: HistoryFile | None = None
    """A file, a list of files, {ticker: file}, or "sample" for the bundled prices."""
    datastart: Day | None = None
    """The first price to use."""
    dataend: Day | None = None
    """The last price to use."""
    max_gap_days: Annotated[Whole, Field(ge=0, le=1000)] = 5
    """The longest run of missing prices that is carried forward."""
    max_age_days: Annotated[Whole, Field(ge=0, le=100_000)] | None = None
    """The oldest acceptable last price, in calendar days."""
    accept_jumps: tuple[Day, ...] = ()
    """Dates on which a price really did move by a factor near 100, or as in a split."""

    positions: Positions | None = None
    """A file or a list, instead of portfolio_type."""
    positions_sheet: Name | None = None
    """The sheet of a positions workbook. Default: the first that holds positions."""
    positions_columns: dict[PositionColumn, Name | None] = Field(default_factory=dict)
    """{key: its header in the positions file}; null reads no column for that key."""
    exclude: tuple[Whole | Name, ...] = ()
    """Positions to leave out: tickers, or row numbers of the positions file."""
    portfolio_type: Annotated[Whole, Field(ge=1, le=3)] | None = None
    """1 long (the default), 2 short, 3 long with options."""
    total_position: Positive = 10_000
    """The amount that weights are fractions of."""
    option_weight: Annotated[Number, Field(ge=0, lt=1)] = 0.0
    """The share of each holding that type 3 spends on options."""
    option_config: OptionConfig = Field(default_factory=OptionConfig)
    stock_config: StockConfig = Field(default_factory=StockConfig, validate_default=True)
    risk_free_rate: Rate | None = None
    """Continuously compounded, for options. Default 0.005."""

    base_currency: Currency | None = None
    """The currency of the reports, and of value and total_position."""
    currencies: dict[Name, Currency] = Field(default_factory=dict)
    """{ticker: the currency of its prices}, where the source and the positions do not say."""
    fx: dict[Currency, Name] = Field(default_factory=dict)
    """{currency: the price column with base units for one unit of it}."""
    fx_file: File | None = None
    """A file of exchange rates. Default: they come from the price source."""

    @model_validator(mode="before")
    @classmethod
    def _defaults(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        for alias, key in ALIASES.items():
            if alias in given and key in given:
                raise ValueError(f"{alias} and {key} are one setting. Keep one of them.")
        renamed = {ALIASES.get(key, key): value for key, value in given.items()}
        return {"use_history": given.get("history_file") is not None, **renamed}

    @field_validator("dataend")
    @classmethod
    def _in_order(cls, end: date | None, info: ValidationInfo) -> date | None:
        return check_order(end, info, "datastart")

    @field_validator("history_file", "positions")
    @classmethod
    def _not_empty(cls, value: Any) -> Any:
        if value is not None and not value:
            raise ValueError("must not be empty.")
        return value

    @field_validator("stock_config")
    @classmethod
    def _usable_weights(cls, stocks: StockConfig, info: ValidationInfo) -> StockConfig:
        valid = info.data
        if {"positions", "portfolio_type", "option_config"} <= valid.keys():
            if valid["positions"] is None:
                stock_weights(valid["portfolio_type"] or 1, stocks, valid["option_config"])
            elif stocks.long_tickers or stocks.short_tickers or valid["portfolio_type"]:
                raise ValueError(
                    "positions replaces portfolio_type and stock_config. Keep one or the other."
                )
        return stocks

    @model_validator(mode="after")
    def _one_rate(self) -> Self:
        if len({self.risk_free_rate, self.option_config.risk_free_rate} - {None}) > 1:
            raise ValueError("risk_free_rate and option_config.risk_free_rate differ. Keep one.")
        return self

    @property
    def holdings(self) -> tuple[Position, ...] | str:
        """The positions, or the file that lists them."""
        return self.positions or classic_positions(
            self.portfolio_type or 1, self.stock_config, self.option_config, self.option_weight
        )

    @property
    def rate(self) -> float:
        given = (self.risk_free_rate, self.option_config.risk_free_rate)
        return next((rate for rate in given if rate is not None), 0.005)

    @property
    def warnings(self) -> list[str]:
        """Settings that are valid, but have no effect where one was probably meant."""
        stocks, found = self.stock_config, []
        side = "short" if self.portfolio_type == 2 else "long"
        custom, choice = f"{side}_custom_weight", f"{side}_weight"
        if getattr(stocks, custom) and choice not in stocks.model_fields_set:
            found.append(f'{custom} is not used. Set stock_config.{choice} to "custom" to use it.')
        if self.option_weight and self.portfolio_type != 3:
            found.append("option_weight is not used. Set portfolio_type to 3 to hold options.")
        return [f"{self.origin}: {warning}" for warning in found]

    def with_history_file(self, files: list[str] | None) -> Self:
        """The same config with its prices from `files`, as --history-file asks."""
        if not files:
            return self
        file = files[0] if len(files) == 1 else files
        given = DataConfig.load({"history_file": file, "positions": "-"}, origin="--history-file")
        return self.model_copy(update={"history_file": given.history_file, "use_history": True})
