"""A trade in a contract that is held is valued as the holding is, so that the two can cancel."""

from collections.abc import Sequence

from varengine.base.text import name_key
from varengine.instruments.position import SIZES, Position

_OWN = {*SIZES, "ticker", "date", "book", "sector"}


def on_held_terms(trades: Sequence[Position], held: Sequence[Position]) -> Sequence[Position]:
    """A trade with a price of its own, or with a term that differs, stays as it is."""
    if not held:
        return trades
    contracts: dict[tuple[str, str], list[Position]] = {}
    for holding in held:
        contracts.setdefault((holding.type, name_key(holding.label)), []).append(holding)
    return [_filled(t, contracts.get((t.type, name_key(t.label)), [])) for t in trades]


def _filled(trade: Position, holdings: Sequence[Position]) -> Position:
    stated = set(trade.given(*trade.model_fields_set - _OWN))
    for holding in () if trade.marked else holdings:
        known = set(holding.given(*type(holding).model_fields.keys() - _OWN))
        compared = stated - (set(trade.lot_terms) - known)
        if all(getattr(holding, key) == getattr(trade, key) for key in compared):
            return trade.model_copy(update={key: getattr(holding, key) for key in known - stated})
    return trade
