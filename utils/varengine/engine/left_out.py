"""What the rows that a run leaves out are worth: by their file, or else by the market data."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from contextlib import suppress

import numpy as np

from varengine.analysis.risk.coverage import Omission
from varengine.base.errors import VarEngineError
from varengine.book.marks import with_implied_terms
from varengine.engine.inputs import Setup
from varengine.instruments.batch import Sizes
from varengine.instruments.options.terms import Option
from varengine.instruments.position import Position
from varengine.instruments.registry import in_batches
from varengine.market.currency import major_unit, may_mean
from varengine.market.history.alignment import align
from varengine.market.quotes.gather import load_quotes
from varengine.market.sources.source import MarketSources
from varengine.positions.exports.export import Export

_DERIVATIVES = ("call", "put", "future", "rate_future", "fx_forward", "swap", "cds")


def omissions(setup: Setup) -> tuple[Omission, ...]:
    """Return the rows that are left out of the last date's book, with their sizes."""
    portfolio = setup.portfolio
    if not portfolio or not portfolio.left_out:
        return ()
    export, written = portfolio.export, _written(setup, portfolio.export)
    stated, wanted = [], {}
    for row in portfolio.left_out:
        position = written.get(row.row)
        rate = _file_rate(setup, export, position)
        value, notional = (
            None if amount is None or rate is None else amount * rate
            for amount in (row.value, row.notional)
        )
        derivative = row.notional is not None or bool(position and position.type in _DERIVATIVES)
        name = position.label if position else row.name
        stated.append(Omission(row.row, name, row.reason, value, derivative, notional))
        unsized = value is None or (derivative and notional is None)
        if position and (unsized or _in_doubt(setup, export, position)):
            wanted[row.row] = position
    ours, found = _our_sizes(setup, wanted), []
    for one in stated:
        if one.row in ours:
            value, notional = ours[one.row]
            if one.value is None or _in_doubt(setup, export, wanted[one.row]):
                one = one._replace(value=value)
            if one.derivative and one.notional is None:
                one = one._replace(notional=notional or None)
        elif one.value is None and one.row in wanted and not one.derivative:
            one = one._replace(value=_invested(setup, wanted[one.row]) or None)
        found.append(one)
    return tuple(found)


def _written(setup: Setup, export: Export | None) -> dict[int, Position]:
    if export:
        return {entry.row: entry.position for entry in export.entries if entry.position}
    listed = setup.data.holdings
    return {} if isinstance(listed, str) else dict(enumerate(listed, 1))


def _invested(setup: Setup, position: Position) -> float:
    return (position.value or 0.0) + (position.weight or 0.0) * setup.data.total_position


def _in_doubt(setup: Setup, export: Export | None, position: Position) -> bool:
    """A foreign row's value may be in either currency, if its file names none."""
    foreign = setup.book.market.conventions.fx(position.currency)
    return bool(foreign and export and not (export.currency or export.values.currency))


def _file_rate(setup: Setup, export: Export | None, position: Position | None) -> float | None:
    """The base currency for one unit of the file's amounts; None if the run has no such rate."""
    market, unit = setup.book.market, export and (export.currency or export.values.currency)
    if export and "local" in export.values.title.lower():
        unit = position.currency if position else None
        if not position:
            return None
    base = market.conventions.base_currency
    if not unit or not base or may_mean(unit, base):
        return major_unit(unit)[1] if unit and unit.isalpha() else 1.0
    for code, column in market.named("fx").items():
        if may_mean(unit, code):
            minor = major_unit(unit)[1] if unit.isalpha() else 1.0
            return float(market.levels[setup.task.rows[-1], column]) * minor
    return None


def _our_sizes(setup: Setup, positions: Mapping[int, Position]) -> dict[int, tuple[float, float]]:
    """The value and notional of the rows that the market data at hand can value."""
    source, found = setup.source, dict[int, tuple[float, float]]()
    if source is None:
        return found
    # Nothing is downloaded for what is left out: it may be left out because that fails.
    local, conventions = source.offline(setup.data), setup.book.market.conventions
    groups = defaultdict[object, list[int]](list)
    for row, position in positions.items():
        needs_rate = conventions.fx(position.currency) and not setup.data.fx_file
        if local or not (position.priced or needs_rate):
            groups[position.type, position.priced, position.currency].append(row)
    for rows in groups.values():
        # Such a row is often one that cannot be valued, and then its size stays unknown.
        with suppress(VarEngineError, ValueError):
            sizes = _valued(setup, [positions[row] for row in rows], source)
            found |= {rows[index]: size for index, size in sizes.items()}
    return found


def _valued(
    setup: Setup, written: Sequence[Position], source: MarketSources
) -> dict[int, tuple[float, float]]:
    book, row = setup.book, setup.task.rows[-1]
    base = book.market.conventions.base_currency
    config = setup.data.model_copy(update={"base_currency": base})
    positions: Sequence[Position] = [position.completed(config) for position in written]
    quotes = load_quotes(config, positions, [""] * len(positions), source)
    if quotes.conventions.base_currency != base:
        return {}
    aligned = align(quotes.series, quotes.conventions, book.dates[: row + 1])
    market = aligned.market(aligned.values)
    if not market.observed[max(row - config.max_gap_days, 0) :].any(axis=0).all():
        return {}
    positions, found = (
        with_implied_terms(positions, market, book.tradedays),
        dict[int, tuple[float, float]](),
    )
    for batch, indices in in_batches(positions, market, book.tradedays):
        invested = np.array([[_invested(setup, position) for position in batch.positions]])
        held = batch.on(Sizes(np.array([row]), batch.stated_units[None], invested))
        notionals = held.notionals
        if isinstance(batch.positions[0], Option):
            spots = market.levels[row, held.spot_columns]
            notionals = held.units[0] * spots * held.conversion[0]
        sizes = zip(held.values[0].tolist(), notionals.tolist(), strict=True)
        found |= dict(zip(indices.tolist(), sizes, strict=True))
    return {index: size for index, size in found.items() if np.isfinite(size).all()}
