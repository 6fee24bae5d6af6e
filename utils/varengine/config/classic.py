"""The classic portfolio types 1, 2 and 3, and the positions that they stand for."""

import math
from collections import Counter
from typing import Annotated, Any, Literal

from pydantic import Field, field_validator

from varengine.base.text import name_key, plural
from varengine.config.fields import (
    ANY_CASE,
    ImpliedVol,
    Maturity,
    Moneyness,
    Name,
    Number,
    Rate,
    Section,
    Volatility,
)

Weighting = Annotated[Literal["equal", "custom"], ANY_CASE]
Side = Literal["long", "short"]


def _distinct(tickers: tuple[str, ...]) -> tuple[str, ...]:
    for ticker, count in Counter(map(name_key, tickers)).items():
        if count > 1:
            raise ValueError(f"must name each ticker once. Remove the second {ticker}.")
    return tickers


class StockConfig(Section):
    """The stocks of portfolio types 1 and 3 (long) and 2 (short)."""

    long_tickers: tuple[Name, ...] = ()
    long_weight: Weighting = "equal"
    long_custom_weight: tuple[Number, ...] = ()
    """One weight for each long ticker, summing to 1."""
    short_tickers: tuple[Name, ...] = ()
    short_weight: Weighting = "equal"
    short_custom_weight: tuple[Number, ...] = ()
    """One weight for each short ticker, summing to 1."""

    _tickers = field_validator("long_tickers", "short_tickers")(_distinct)

    def weights(self, side: Side) -> dict[str, float]:
        """The weight of each ticker on one side; a ValueError if they are not usable."""
        tickers = getattr(self, f"{side}_tickers")
        if not tickers:
            raise ValueError(f'{side}_tickers is missing. List the stocks, such as ["JPM", "KO"].')
        if getattr(self, f"{side}_weight") == "equal":
            return dict.fromkeys(tickers, 1 / len(tickers))
        key = f"{side}_custom_weight"
        weights = getattr(self, key)
        if len(weights) != len(tickers):
            raise ValueError(
                f"{key} has {plural(len(weights), 'weight')} for "
                f"{plural(len(tickers), 'ticker')}. Give one weight for each of {side}_tickers."
            )
        if min(weights) < 0:
            raise ValueError(
                f"{key} holds {min(weights):g}, but weights cannot be negative. "
                "Use positions for a book that is both long and short."
            )
        if not math.isclose(sum(weights), 1, abs_tol=1e-6):
            raise ValueError(
                f"{key} is {list(weights[:12])}, which sums to {sum(weights):.10g}. "
                "Make the weights sum to 1."
            )
        return dict(zip(tickers, weights, strict=True))


class OptionConfig(Section):
    """The options of portfolio type 3, and the volatility of any option that names none."""

    tickers: tuple[Name, ...] = ()
    """Held in equal parts. Default: the long book."""
    option_type: Annotated[Literal["call", "put"], ANY_CASE] = "put"
    moneyness: Moneyness = 1.0
    """Strike / spot."""
    maturity: Maturity = 1.0
    """Years to expiry."""
    implied_vol: ImpliedVol | None = None
    """A fraction, or a file of dated volatilities. Default: impliedvol.csv beside the config."""
    implied_vols: dict[Name, Volatility] = Field(default_factory=dict)
    """{underlier: a fraction}, which comes before implied_vol."""
    implied_vol_column: Name | None = None
    """The column to read, where a volatility file has several for one ticker."""
    implied_vol_sheet: Name | None = None
    """The sheet of a volatility workbook. Default: the first that holds a table."""
    implied_vol_unit: Literal["percent", "fraction"] | None = None
    """The unit of a volatility file. Default: told from the size of its numbers."""
    risk_free_rate: Rate | None = None
    """The same as risk_free_rate at the top of the config."""

    _tickers = field_validator("tickers")(_distinct)

    @field_validator("implied_vols")
    @classmethod
    def _any_spelling(cls, given: dict[str, float]) -> dict[str, float]:
        _distinct(tuple(given))
        return {name_key(name): vol for name, vol in given.items()}


def stock_weights(
    portfolio_type: int, stocks: StockConfig, options: OptionConfig
) -> dict[str, float]:
    """Return the signed share of total_position that each ticker takes."""
    if portfolio_type == 2:
        return {ticker: -weight for ticker, weight in stocks.weights("short").items()}
    if portfolio_type == 3 and options.tickers:
        return dict.fromkeys(options.tickers, 1 / len(options.tickers))
    return stocks.weights("long")


def classic_positions(
    portfolio_type: int, stocks: StockConfig, options: OptionConfig, option_weight: float
) -> list[dict[str, Any]]:
    """Return the positions of a numbered portfolio type, as written under positions."""
    in_options = option_weight if portfolio_type == 3 else 0.0
    terms = {
        "type": options.option_type,
        "moneyness": options.moneyness,
        "maturity": options.maturity,
    }
    positions: list[dict[str, Any]] = []
    for ticker, weight in stock_weights(portfolio_type, stocks, options).items():
        positions.append({"ticker": ticker, "weight": weight * (1 - in_options)})
        if in_options:
            positions.append({"ticker": ticker, "weight": weight * in_options, **terms})
    return positions
