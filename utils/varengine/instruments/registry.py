"""The types of position. Schemas, file readers and property tests follow from this list."""

from collections.abc import Hashable, Sequence
from pkgutil import resolve_name
from typing import TYPE_CHECKING, Any, get_args

import numpy as np

from varengine.base.arrays import IntArray
from varengine.config.fields import tagged_union
from varengine.instruments.batch import Batch
from varengine.instruments.position import Position
from varengine.market.market import Market

_BATCHES = (
    "stock:Stocks",
    "options.option:Options",
    "cash:Balances",
    "future:Futures",
    "fx_forward:FxForwards",
    "rates.bond:Bonds",
    "rates.swap:Swaps",
    "rates.floater:Floaters",
    "rates.linker:Linkers",
    "rates.pool:Pools",
    "rates.cds:DefaultSwaps",
    "rates.rate_future:RateFutures",
)

BATCHES: dict[type[Position], type[Batch[Any]]] = {
    get_args(batch.__orig_bases__[0])[0]: batch
    for batch in (resolve_name(f"varengine.instruments.{name}") for name in _BATCHES)
}
"""What values each class of position: the batch that has it as its type argument."""
TYPES = {name: kind for kind in BATCHES for name in kind.in_files.words}
DEFAULT_TYPE = next(iter(TYPES))

if TYPE_CHECKING:
    AnyPosition = Position
else:
    AnyPosition = tagged_union("type", TYPES, DEFAULT_TYPE)


def in_batches(
    positions: Sequence[Position], market: Market, tradedays: int
) -> list[tuple[Batch[Any], IntArray]]:
    """Return the batches that value the positions, each with the indices of its own."""
    groups: dict[tuple[type[Position], Hashable], list[int]] = {}
    for index, position in enumerate(positions):
        groups.setdefault((type(position), position.group(market.conventions)), []).append(index)
    return [
        (
            BATCHES[kind]([positions[index] for index in indices], market, tradedays),
            np.array(indices),
        )
        for (kind, _), indices in groups.items()
    ]
