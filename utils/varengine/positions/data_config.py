"""data_config: where market data comes from, and what is held."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal, Self

from pydantic import Discriminator, Field, Tag, ValidationInfo, field_validator

from varengine.base.findings import Finding, warning
from varengine.base.text import name_key
from varengine.config.classic import StockConfig, classic_positions, stock_weights
from varengine.config.controls import Controls
from varengine.config.fields import (
    ANY_CASE,
    LIST,
    MAPPING,
    NUMBER,
    SINGLE,
    TEXT,
    File,
    Name,
    Number,
    Positive,
    Whole,
    number_or_text,
    shape,
)
from varengine.config.market import MarketConfig
from varengine.instruments.position import Position
from varengine.instruments.registry import DEFAULT_TYPE, TYPES, AnyPosition
from varengine.positions.layouts import Layouts
from varengine.positions.reader.columns import HEADERS

if TYPE_CHECKING:
    PositionColumn = str
else:
    PositionColumn = Literal[tuple(HEADERS)]


def _form(value: object) -> str:
    if isinstance(value, list | tuple) and value and all(isinstance(v, str | Path) for v in value):
        return "<files>"
    return "<single>" if shape(value) == "<single>" else "<list>"


Positions = Annotated[
    Annotated[File, SINGLE]
    | Annotated[tuple[AnyPosition, ...], LIST]
    | Annotated[tuple[File, ...], Tag("<files>")],
    Discriminator(_form),
]
Nav = Annotated[
    Annotated[Positive, NUMBER]
    | Annotated[Literal["auto"], ANY_CASE, SINGLE]
    | Annotated[File, TEXT],
    Discriminator(
        lambda value: "<single>" if str(value).strip().lower() == "auto" else number_or_text(value)
    ),
]
Benchmark = Annotated[
    Annotated[Name, SINGLE] | Annotated[dict[Name, Number], MAPPING],
    Discriminator(lambda value: "<mapping>" if shape(value) == "<mapping>" else "<single>"),
]


class DataConfig(MarketConfig):
    """The market data and the book."""

    name: Name | None = None
    """The book's name in reports. Default: a description of its positions."""
    positions: Positions | None = None
    """Instead of portfolio_type: a list, a file, or a pattern or list of dated snapshots."""
    positions_sheet: Name | None = None
    """The sheet of a positions workbook. Default: the first that holds positions."""
    positions_columns: dict[PositionColumn, Name | None] = Field(default_factory=dict)
    """{key: its header in the positions file}; null reads no column for that key."""
    layouts: Layouts = ()
    """What the columns and rows of a positions file mean: a layout, its file, or a list."""
    identifiers: dict[Name, Name] = Field(default_factory=dict)
    """{ISIN, CUSIP, SEDOL or WKN: the ticker of its prices}."""
    exclude: tuple[Whole | Name, ...] = ()
    """Positions to leave out: tickers, names as in reports, or rows of the positions file."""
    portfolio_type: Annotated[Whole, Field(ge=1, le=3)] | None = None
    """1 long (the default), 2 short, 3 long with options."""
    total_position: Positive = 10_000
    """The amount that weights are fractions of."""
    option_weight: Annotated[Number, Field(ge=0, lt=1)] = 0.0
    """The share of each holding that type 3 spends on options."""
    stock_config: StockConfig = Field(default_factory=StockConfig, validate_default=True)
    nav: Nav | None = None
    """Net asset value: an amount, a dated file, or auto for the positions' net market value."""
    benchmark: Benchmark | None = None
    """A ticker, or {ticker: weight}. It is held to the amount of nav."""
    controls: Controls = Field(default_factory=Controls)
    """Limits on the inputs. A run that fails one is marked as not to be relied on."""

    @field_validator("identifiers")
    @classmethod
    def _one_spelling(cls, given: dict[str, str]) -> dict[str, str]:
        if len(set(map(name_key, given))) < len(given):
            raise ValueError("must name each identifier once.")
        return {name_key(name): ticker for name, ticker in given.items()}

    def ticker_for(self, *names: str) -> str | None:
        """Return the ticker that `identifiers` gives the first of these names that it has."""
        return next(filter(None, (self.identifiers.get(name_key(name)) for name in names)), None)

    @field_validator("benchmark")
    @classmethod
    def _whole_benchmark(cls, given: str | dict[str, float] | None) -> object:
        if isinstance(given, dict) and abs(sum(given.values()) - 1) > 1e-3:
            raise ValueError(
                f"has weights that sum to {sum(given.values()):g}. Make them sum to 1."
            )
        if isinstance(given, dict) and len(set(map(name_key, given))) < len(given):
            raise ValueError("has one ticker in two spellings. Keep one, with its whole weight.")
        return given

    @property
    def benchmark_weights(self) -> dict[str, float]:
        """The benchmark's weight in each ticker. They sum to 1, unless there is none."""
        return {self.benchmark: 1.0} if isinstance(self.benchmark, str) else self.benchmark or {}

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

    @property
    def unsized(self) -> bool:
        """Whether total_position is left at its default."""
        return "total_position" not in self.model_fields_set

    @property
    def position_files(self) -> tuple[str, ...]:
        """The files and patterns that `positions` names."""
        given = (self.positions,) if isinstance(self.positions, str) else self.positions or ()
        return tuple(name for name in given if isinstance(name, str))

    @property
    def holdings(self) -> tuple[Position, ...] | str:
        """The positions, or the file that lists them."""
        if isinstance(self.positions, str):
            return self.positions
        if self.positions:
            return tuple(one for one in self.positions if not isinstance(one, str))
        written = classic_positions(
            self.portfolio_type or 1, self.stock_config, self.option_config, self.option_weight
        )
        return tuple(TYPES[one.get("type", DEFAULT_TYPE)].model_validate(one) for one in written)

    @property
    def findings(self) -> list[Finding]:
        """Settings that are valid, but have no effect where one was probably meant."""
        stocks, found = self.stock_config, []
        side = "short" if self.portfolio_type == 2 else "long"
        custom, choice = f"{side}_custom_weight", f"{side}_weight"
        if getattr(stocks, custom) and choice not in stocks.model_fields_set:
            found.append(f'{custom} is not used. Set stock_config.{choice} to "custom" to use it.')
        if self.option_weight and self.portfolio_type != 3:
            found.append("option_weight is not used. Set portfolio_type to 3 to hold options.")
        return [warning("unused-setting", f"{self.origin}: {text}") for text in found]

    def with_history_file(self, files: list[str] | None) -> Self:
        """The same config with its prices from `files`, as --history-file asks."""
        if not files:
            return self
        file = files[0] if len(files) == 1 else files
        given = DataConfig.load({"history_file": file, "positions": "-"}, origin="--history-file")
        return self.model_copy(update={"history_file": given.history_file, "use_history": True})
