"""Array types, and the memory budget of one block of work."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

FloatArray: TypeAlias = NDArray[np.floating[Any]]
IntArray: TypeAlias = NDArray[np.integer[Any]]
BoolArray: TypeAlias = NDArray[np.bool_]
DateArray: TypeAlias = NDArray[np.datetime64]

BLOCK_ELEMENTS = 1_000_000
"""How many numbers a working array may hold: 8 MB in double precision."""


def rows_per_block(elements_per_row: int, most: int = BLOCK_ELEMENTS) -> int:
    """How many rows of this size fit in one working array."""
    return max(1, min(most, BLOCK_ELEMENTS // max(1, elements_per_row)))


def runs(flags: BoolArray) -> tuple[IntArray, IntArray]:
    """The starts and exclusive ends of each run of true values."""
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False))
    return edges[::2], edges[1::2]
