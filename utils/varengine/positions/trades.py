"""Reads a what-if's trades: a positions file or list, in which a column may mark the sales."""

import os
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from varengine.base.errors import InputError
from varengine.instruments.position import Position
from varengine.positions.data_config import DataConfig
from varengine.positions.portfolio import Portfolio, load_portfolio
from varengine.positions.reader.columns import STATED_SIDES, find_columns
from varengine.positions.reader.tables import find_table
from varengine.tables.words import squeeze, vocabulary

Trades = str | os.PathLike[str] | Sequence[Mapping[str, Any]]

_ACTIONS = vocabulary(
    "action activity instruction order ordertype trade tradetype transaction transactiontype type"
)
_SALE = re.compile("(you)?(sell|sold|sale)|(sld|st[oc])$")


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
    if isinstance(positions, str) and Path(positions).is_file():
        data = data.model_copy(update={"positions_columns": _side_column(Path(positions), data)})
    try:
        return data, load_portfolio(data, held=held)
    except InputError as error:
        if not any(key in str(error) for key in own):
            raise
        raise InputError(
            f"{error}\nThose settings are for the positions, not the trades. Edit the file of "
            "trades instead: a row for each, with Ticker, Quantity, and perhaps Side."
        ) from None


def _side_column(path: Path, data: DataConfig) -> dict[str, str]:
    """Among holdings, Sell to Close may be a button. Among trades, it is a sale."""
    table = find_table(path, data, [])
    titles = table.head[-1]
    indices = find_columns(titles, {})
    sizes = (table.columns[indices[key]].texts for key in ("quantity", "value") if key in indices)
    signed = any(re.search(r"[-\u2212(]\D*\d", text) for texts in sizes for text in texts)
    for title, column in zip(titles, table.columns, strict=False) if "side" not in indices else ():
        if squeeze(title) in _ACTIONS:
            words = {squeeze(text) for text in column.texts} - {""}
            if any(map(_SALE.match, words)) and (not signed or words <= STATED_SIDES.keys()):
                return {"side": title}
    return {}
