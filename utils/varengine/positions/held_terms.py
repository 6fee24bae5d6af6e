"""A trade in a contract that is held is valued as the holding is, so that the two can cancel."""

from collections.abc import Collection, Iterable, Sequence
from math import isclose

from varengine.base.text import name_key
from varengine.instruments.position import SIZES, Position

_OWN = {*SIZES, "ticker", "date", "book", "sector"}
_QUOTE = {"price", "dirty_price", "price_date", "underlier_price"}
_IMPLIED = {"implied_vol", "basis", "at_value"}


def on_held_terms(
    trades: Sequence[Position], held: Sequence[Position], assumed: Collection[str] = ()
) -> Sequence[Position]:
    """Return the trades, each with the terms that it leaves to its holding.

    A price replaces only what a price implies. A trade with another term that differs is another
    contract, unless that term is among the `assumed`.
    """
    if not held:
        return trades
    return [_filled(trade, namesakes(trade, held), assumed) for trade in trades]


def namesakes(trade: Position, held: Iterable[Position]) -> list[Position]:
    """Return the holdings that go by a trade's name. A future's expiry need not be repeated."""
    name = "ticker" if trade.type == "future" and not trade.ends else "label"
    key = name_key(getattr(trade, name))
    return [p for p in held if p.type == trade.type and name_key(getattr(p, name)) == key]


def closed_lots(trade: Position, held: Sequence[Position]) -> list[Position]:
    """Return a trade that reduces a contract as a share of each lot, and any other as it is.

    What is sold has no more risk, whatever it fetched, so it keeps its lot's volatility or spread.
    """
    if trade.outright or trade.money:
        return [trade]
    (key,) = trade.given(*SIZES)
    lots = [lot for lot in namesakes(trade, held) if lot.given(key) and same_contract(trade, lot)]
    lots = [lot for lot in lots if trade.book and lot.book == trade.book] or lots
    size, net = getattr(trade, key), sum(getattr(lot, key) for lot in lots)
    if size * net >= 0:
        return [trade]
    return [lot.model_copy(update={key: getattr(lot, key) * (size / net)}) for lot in lots]


def same_contract(trade: Position, lot: Position) -> bool:
    """Tell whether two positions of one name differ only in their size, and in their prices."""
    keys = type(lot).model_fields.keys() - _OWN - _levels(lot) - set(lot.lot_terms)
    return trade.contract_size == lot.contract_size and _agree(trade, lot, keys)


def _levels(holding: Position) -> set[str]:
    """A spread that is a number is a level. One that is a series gives the moves."""
    fixed = {"spread"} if isinstance(getattr(holding, "spread", None), float) else set()
    return _QUOTE | _IMPLIED | fixed


def _agree(trade: Position, holding: Position, keys: Iterable[str]) -> bool:
    pairs = ((getattr(trade, key), getattr(holding, key)) for key in keys)
    return all(
        isclose(a, b) if isinstance(a, float) and isinstance(b, float) else a == b for a, b in pairs
    )


def _filled(trade: Position, holdings: Sequence[Position], assumed: Collection[str]) -> Position:
    stated = set(trade.given(*trade.model_fields_set - _OWN)) - set(assumed)
    for holding in holdings:
        known = set(holding.given(*type(holding).model_fields.keys() - _OWN))
        if _agree(trade, holding, stated - _QUOTE - (set(trade.lot_terms) - known)):
            own = stated | (_levels(holding) if stated & {"price", "dirty_price"} else set())
            return trade.model_copy(update={key: getattr(holding, key) for key in known - own})
    return trade
