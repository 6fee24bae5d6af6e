"""Reads a what-if's trades: a positions file or list, in which a column may mark the sales."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from varengine.base.errors import InputError
from varengine.instruments.position import SIZES, Position
from varengine.positions.actions import Actions
from varengine.positions.data_config import DataConfig
from varengine.positions.held_terms import closed_lots, on_held_terms
from varengine.positions.portfolio import Portfolio, load_portfolio
from varengine.positions.reader.columns import WEAK_SIDE, find_columns
from varengine.positions.reader.tables import find_table
from varengine.tables.words import find

Trades = str | os.PathLike[str] | Sequence[Mapping[str, Any]]

_ASSUMED = {"style": "american", "day_count": "30/360"}
"""What a symbol or a description is taken to mean, where a file has no column for it."""


def read_trades(
    data: DataConfig, trades: Trades, held: Sequence[Position]
) -> tuple[DataConfig, Portfolio]:
    """Read trades, and return them with the book's config, in which they are the positions."""
    if not isinstance(trades, str | os.PathLike | Sequence):
        raise InputError(
            f"The trades are a {type(trades).__name__}, but must be a positions file or a list, "
            'such as [{"ticker": "KO", "value": -5000}].'
        )
    given = os.fspath(trades) if isinstance(trades, str | os.PathLike) else list(trades)
    if not given:
        raise InputError("There are no trades. Give a positions file, or a list of positions.")
    positions = DataConfig.load({"positions": given}, origin="trades").positions
    own: dict[str, object] = {"positions_sheet": None, "positions_columns": {}, "exclude": ()}
    data = data.model_copy(update={"positions": positions, **own})
    try:
        if isinstance(positions, str) and Path(positions).is_file():
            data, traded = _from_file(Path(positions), data, held)
        else:
            traded = load_portfolio(data, held=held)
    except InputError as error:
        if not any(key in str(error) for key in own):
            raise
        raise InputError(
            f"{error}\nThose settings are for the positions, not the trades. Edit the file of "
            "trades instead: a row for each, with Ticker, Quantity, and perhaps Side."
        ) from None
    parts = [
        (i, lot) for i, trade in enumerate(traded.positions) for lot in closed_lots(trade, held)
    ]
    return data, replace(
        traded,
        positions=tuple(lot for _, lot in parts),
        locations=tuple(traded.locations[index] for index, _ in parts),
        rows=tuple(traded.rows[index] for index, _ in parts),
    )


def _from_file(
    path: Path, data: DataConfig, held: Sequence[Position]
) -> tuple[DataConfig, Portfolio]:
    """The rows are read as positions, and then signed by their actions."""
    table = find_table(path, data, [])
    actions, titles = Actions(table), table.head[-1]
    columns = find_columns(titles, {})
    sided = "side" in columns or find(titles, WEAK_SIDE) is not None
    # Sales in a column that neither knows are refused in the words for trades.
    if actions.columns or (actions.strays and not sided):
        unread = [
            "side",
            *(key for key, index in columns.items() if titles[index] in actions.titles),
        ]
        data = data.model_copy(update={"positions_columns": dict.fromkeys(unread)})
    assumed = {key: value for key, value in _ASSUMED.items() if key not in columns}
    # As its symbol would give it, a holding lends its terms too. Its own are then put back.
    as_symbols = [
        holding.model_copy(update={key: value})
        for holding in held
        for key, value in assumed.items()
        if getattr(holding, key, value) != value
    ]
    traded = load_portfolio(data, held=[*held, *as_symbols])
    signed, problems = [], []
    for row, trade in zip(traded.rows, on_held_terms(traded.positions, held, assumed), strict=True):
        (key,) = trade.given(*SIZES)
        try:
            signed.append(trade.model_copy(update={key: actions.signed(row, getattr(trade, key))}))
        except InputError as error:
            problems.append(str(error))
    if problems:
        raise InputError("\n".join([*problems, *traded.problems]))
    return data, replace(traded, positions=tuple(signed))
