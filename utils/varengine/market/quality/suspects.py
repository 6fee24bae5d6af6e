"""Finds values that may be wrong: bad prints, splits that were not applied, and stale runs.

A move is judged against the series' own recent range, and against the book's other prices that day.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from datetime import date
from typing import Literal, NamedTuple

import numpy as np

from varengine.base.arrays import BoolArray, FloatArray, IntArray, rows_per_block, runs
from varengine.market.market import Market

STALE_DAYS = 10
"""So many unchanged values in a row, two trading weeks, make a price stale."""
_RECENT = 60
"""The days, about a quarter, whose moves give a series' usual move."""
_FEWEST_RECENT = 20
"""With fewer earlier moves than this, a month's, later ones fill in."""
_THIN = 0.4
"""A series with no move on more than this share of days seldom trades."""
_FEWEST_PEERS, _MOST_PEERS = 8, 200
"""The prices behind the book's median move: enough to outvote a bad one, and few for speed."""
_SPLITS = np.array([5 / 4, 4 / 3, 3 / 2, 2, 5 / 2, 3, 4, 5, 6, 7, 8, 10, 12, 15, 20, 25, 30, 50])
_SPLIT_RANGES, _NEAR_SPLIT, _JUMP_RANGES = 7.0, 3.0, 15.0
"""In usual moves: the least that a split is, how near its ratio it lies, and the least jump."""
_LEAST_LISTED = 0.6
"""Where the source lists splits, a smaller log move is news. A halving, 0.69, is still named."""


class Suspect(NamedTuple):
    """Points to a value that may be wrong, by its column and rows in `Market.values`."""

    kind: Literal["spike", "jump", "stale", "damage"]
    column: int
    row: int
    """The first value in doubt."""
    last: int
    """The last row whose move is in doubt."""
    excess: float = 0.0
    """What the move has too much: in logarithms, or in the level of an absolute factor."""
    ranges: float = 0.0
    """The move, in usual moves."""
    words: str = ""
    """The split that a jump is rounded, or what is wrong with a damaged value."""


def find_suspects(market: Market, accepted: Sequence[date] = ()) -> list[Suspect]:
    """Find the spikes, jumps and stale runs of every factor, but for `accepted` dates."""
    values, found = market.values, list[Suspect]()
    if len(values) < 3 or not market.factors:
        return found
    limits = np.array([factor.traits.limits for factor in market.factors])  # Factors x MoveLimits
    with np.errstate(divide="ignore", invalid="ignore"):
        rows, columns, flat = _screen(market, limits)
        if len(rows):
            judge, step = _Judge(market, limits), rows_per_block(4 * _RECENT)
            for start in range(0, len(rows), step):
                found += judge.suspects(rows[start : start + step], columns[start : start + step])
    # The move back is part of a spike, even of an accepted one.
    backs = {(one.column, one.last) for one in found if one.kind == "spike"}
    found = [one for one in found if (one.column, one.row) not in backs]
    for column in np.flatnonzero(flat & market.traded).tolist():
        same = (values[1:, column] == values[:-1, column]) & market.observed[1:, column]
        starts, stops = runs(same)
        long = stops - starts >= STALE_DAYS
        spans = zip(starts[long].tolist(), stops[long].tolist(), strict=True)
        found += [Suspect("stale", column, start, stop) for start, stop in spans]
    return [one for one in found if market.dates[one.row].item() not in accepted]


def without(market: Market, suspects: Iterable[Suspect]) -> Market:
    """Return the market without these moves, to measure their effect. Later levels stay."""
    values = market.values.copy()
    for one in suspects:
        # A spike is taken out of its own value. The values before a jump move to meet it.
        if one.kind == "spike":
            part, change = values[one.row : one.row + 1, one.column], -one.excess
        else:
            part, change = values[: one.row, one.column], one.excess
        part[:] = part + change if market.absolute[one.column] else part * np.exp(change)
    return replace(market, values=values)


def _screen(market: Market, limits: FloatArray) -> tuple[IntArray, IntArray, BoolArray]:
    """The few moves that are large enough to judge, and the series that may be stale."""
    values, absolute = market.values, np.flatnonzero(market.absolute)
    priced, (least_spike, _, least_jump, _) = market.traded[absolute], limits.T
    found, flat = [], np.zeros(values.shape[1], dtype=bool)
    step = max(4 * STALE_DAYS, rows_per_block(4 * values.shape[1]))
    for start in range(0, len(values) - 1, step):
        block = values[start : start + step + STALE_DAYS]
        moves = np.log(block[1:] / block[:-1], dtype=np.float32)
        if len(absolute):
            own = block[:, absolute]
            moves[:, absolute] = np.diff(own, axis=0) / np.where(priced, np.abs(own[:-1]), 1.0)
        # Any run of STALE_DAYS unchanged values has these three among them.
        if (same := moves == 0).any() and (same := same[:-8] & same[4:-4] & same[8:]).any():
            flat |= same.any(axis=0)
        rows, columns = np.divmod(np.flatnonzero(np.abs(moves[:step]) > least_spike), len(flat))
        move, after = moves[rows, columns], moves[np.minimum(rows + 1, len(moves) - 1), columns]
        # Large enough for a jump, half undone the next day, or too recent to tell.
        keep = (np.abs(move) > least_jump[columns]) | (after / move < -0.5)
        keep |= start + rows + 2 == len(values)
        found.append((start + 1 + rows[keep], columns[keep]))
    rows, columns = np.hstack(found)
    own_value = market.observed[rows, columns]
    return rows[own_value], columns[own_value], flat


class _Judge:
    def __init__(self, market: Market, limits: FloatArray) -> None:
        self.market, self.limits = market, limits
        self.stocks = market.relative_prices
        peers = np.flatnonzero(self.stocks)
        self.peers = peers[:: len(peers) // _MOST_PEERS + 1]
        self.common = np.zeros(len(market.dates))
        """The book's median move, on the dates when it has enough prices for one."""
        self.crowded = np.zeros(len(market.dates), dtype=bool)
        if len(self.peers) >= _FEWEST_PEERS:
            moves = self._moves(np.arange(len(market.dates))[:, None], self.peers)
            self.crowded = np.isfinite(moves).sum(axis=1) >= _FEWEST_PEERS
            self.common = np.where(self.crowded, _quantile(moves, 0.5), 0.0)

    def _moves(self, rows: IntArray, columns: IntArray) -> FloatArray:
        """NaN outside the calendar."""
        values = self.market.values
        inside = np.clip(rows, 1, len(values) - 1)
        before, after = values[inside - 1, columns], values[inside, columns]
        moves = np.where(self.market.absolute[columns], after - before, np.log(after / before))
        return np.where((inside == rows) & np.isfinite(moves), moves, np.nan)

    def _own(self, rows: IntArray, columns: IntArray) -> FloatArray:
        """Moves, less the book's."""
        common = self.common.take(rows, mode="clip") * self.stocks[columns]
        return np.asarray(self._moves(rows, columns) - common)

    def _usual(self, rows: IntArray, columns: IntArray) -> FloatArray:
        """A robust deviation, of the days before or, at the start of a series, those after."""
        days, rows, columns = np.arange(1, _RECENT + 1), rows[:, None], columns[:, None]
        sizes = np.abs(self._own(rows - days, columns))
        # A crisis widens the range within days, so the last two weeks set a cautious floor.
        lately = 0.8 * _quantile(sizes[:, :10], 0.7)
        if (early := np.isnan(sizes).sum(axis=1) > _RECENT - _FEWEST_RECENT).any():
            later = np.abs(self._own(rows[early] + 1 + days, columns[early]))
            sizes[early] = np.where(np.isnan(sizes[early]), later, sizes[early])
        # Three quarters of a normal lie within 1.15 standard deviations.
        usual = _quantile(sizes, 0.75) / 1.15
        # What seldom trades is judged by the days on which it does.
        if (thin := (sizes == 0).mean(axis=1) > _THIN).any():
            usual[thin] = _quantile(np.where(sizes[thin] > 0, sizes[thin], np.nan), 0.5)
        return np.asarray(np.nan_to_num(np.maximum(usual, lately)))

    def _unshared(self, move: FloatArray, rows: IntArray, columns: IntArray) -> FloatArray:
        """In a small book, the size of a move beyond the other prices' in the same direction."""
        size, few = np.abs(move), self.stocks[columns] & ~self.crowded[rows]
        if few.any() and len(self.peers) > 1:
            others = self._moves(rows[few, None], self.peers)
            others[self.peers == columns[few, None]] = np.nan
            size[few] -= np.clip(_quantile(others, 0.5) * np.sign(move[few]), 0, size[few] / 2)
        return size

    def suspects(self, rows: IntArray, columns: IntArray) -> Iterator[Suspect]:
        market, (least_spike, spike_ranges, least_jump, gross) = self.market, self.limits[columns].T
        raw, move = self._moves(rows, columns), self._own(rows, columns)
        back, size = self._own(rows + 1, columns), self._unshared(move, rows, columns)
        priced = market.absolute[columns] & market.traded[columns]
        unit = np.where(priced, np.abs(market.values[rows - 1, columns]), 1.0)
        # The floor gives a series that has never moved a range.
        usual = np.maximum(self._usual(rows, columns), unit * least_spike / 100)
        ranges, large = size / usual, np.abs(raw) / unit
        beyond = (large >= gross) & ~priced
        # What is left the next day is under 40% of the move, and under a tenth plus 4 usual moves.
        undone = np.abs(move + back) < np.minimum(0.4 * np.abs(move), 0.1 * size + 4 * usual)
        spike = undone & ((ranges > spike_ranges) | beyond)

        distance = np.abs(np.abs(move)[:, None] - np.log(_SPLITS))
        nearest = _SPLITS[distance.argmin(axis=1)]
        split = self.stocks[columns] & (distance.min(axis=1) < _NEAR_SPLIT * usual)
        # No company joins five shares into four.
        split &= (move < 0) | (nearest >= 1.5)
        listed = np.isin(columns, market.splits_listed) & self.stocks[columns]
        split &= ~listed
        # Whether the last move will be undone cannot be known yet.
        needed = np.where(split | (rows == len(market.dates) - 1), _SPLIT_RANGES, _JUMP_RANGES)
        # A stock's move that is no split, nor the last, may be news, so it must be twice as large.
        least = least_jump * np.where(self.stocks[columns] & (needed == _JUMP_RANGES), 2, 1)
        least = np.where(listed & (needed == _JUMP_RANGES), _LEAST_LISTED, least)
        jump = beyond | ((ranges > needed) & (large > least))
        for at in np.flatnonzero(spike | jump):
            row, column, in_ranges = int(rows[at]), int(columns[at]), float(ranges[at])
            if spike[at]:
                yield Suspect("spike", column, row, row + 1, (move[at] - back[at]) / 2, in_ranges)
            elif split[at]:
                excess = np.copysign(np.log(nearest[at]), move[at])
                terms = _terms(nearest[at], excess)
                yield Suspect("jump", column, row, row, excess, in_ranges, terms)
            else:
                yield Suspect("jump", column, row, row, move[at], in_ranges)


def _terms(ratio: float, move: float) -> str:
    old = next(shares for shares in (1, 2, 3, 4) if abs(ratio * shares % 1) < 1e-9)
    new = round(ratio * old)
    return f"{new}-for-{old}" if move < 0 else f"{old}-for-{new}"


def _quantile(table: FloatArray, level: float) -> FloatArray:
    """Of each row's known values, and 0 if it has none. Far quicker than numpy's nanquantile."""
    ordered, each = np.sort(table, axis=1), np.arange(len(table))
    rank = level * np.maximum((~np.isnan(table)).sum(axis=1) - 1, 0)
    low, high = (ordered[each, rounded(rank).astype(int)] for rounded in (np.floor, np.ceil))
    return np.asarray(np.nan_to_num((low + high) / 2))
