"""The positions that a config stands for, with its exclusions and defaults applied."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from operator import attrgetter
from pathlib import Path

from varengine.base.errors import InputError
from varengine.base.findings import Finding, warning
from varengine.base.text import listing, name_key, plural
from varengine.instruments.position import Position
from varengine.positions.data_config import DataConfig
from varengine.positions.entry import EXCLUDED, Entry, LeftOutRow
from varengine.positions.exports.export import Export, read_export
from varengine.positions.exports.layout_use import explaining_misfits, layout_findings
from varengine.positions.exports.snapshots import _files, is_pattern, read_snapshots, remarks
from varengine.positions.held_terms import on_held_terms
from varengine.positions.identifiers import ListingColumns, identified, identified_export
from varengine.positions.listed_currencies import with_listed_currencies
from varengine.tables.reader import display_path


@dataclass(frozen=True)
class Portfolio:
    """The positions of a config, with where each was written and what could not be read."""

    positions: tuple[Position, ...]
    locations: tuple[str, ...]
    """Where each position was written, for messages."""
    problems: tuple[str, ...]
    """Rows that are not usable. They are reported together with the rows that have no prices."""
    excluded: tuple[str, ...]
    findings: tuple[Finding, ...]
    """How the positions were read."""
    rows: tuple[int, ...] = ()
    """Each position's row in its file."""
    export: Export | None = None
    """The positions file, or the last of several."""
    date_is_open: bool = False
    """Whether the file has one date, whose meaning depends on the prices."""
    entries: tuple[Entry, ...] = ()
    """The rows that are not excluded, usable or not."""
    day: date | None = None
    """The export's date, once that is settled."""
    left_out: tuple[LeftOutRow, ...] = ()
    """The rows of the latest holdings that are excluded, or that no instrument fits."""


def load_portfolio(
    config: DataConfig, as_of: date | None = None, held: Sequence[Position] = ()
) -> Portfolio:
    """Read the positions that a config lists or names, without those dated after `as_of`.

    For trades, `held` is the book, whose contracts lend them the terms that they leave out.
    """
    exchanges: dict[str, str] = {}
    with explaining_misfits(config):
        entries, findings, exports = _entries(config, as_of, exchanges)
    export = exports[-1] if exports else None
    # The book's layouts need not fit its trades.
    findings = findings if held else [*layout_findings(config, exports), *findings]
    several = _has_snapshots(config)
    named = bool(config.positions_columns.get("date"))
    date_is_open = bool(export and export.written) and not several and not named
    kept, excluded = _without_excluded(entries, config, several, findings)
    unfit, kept = [e for e in kept if e.unfit], [e for e in kept if not e.unfit]
    days = [e.date for e in entries if e.date and (date_is_open or e.date <= (as_of or date.max))]
    left_out = _left_out(excluded, unfit, max(days, default=None), export)
    findings = [*findings, *_unfit_warnings(left_out, export)]
    _require_same_dating(kept)
    emptied = {e.date for e in entries} - {e.date for e in kept} if excluded else set()
    for day in sorted(day for day in emptied if day and kept and day <= (as_of or date.max))[:1]:
        raise InputError(
            f"{config.origin}: exclude leaves no position on {day}, so the book before it would "
            "stay. If nothing was held, add a row of that date with the quantity 0."
        )
    if as_of and not date_is_open:
        kept = [e for e in kept if not ((e.position or several) and e.date and e.date > as_of)]
    if not kept and unfit:
        raise InputError("\n".join(one.text for one in _unfit_warnings(left_out, export)))
    if not kept:
        when = f" on or before {as_of}" if as_of else ""
        raise InputError(f"{config.origin}: no positions are left{when}. Check exclude and dates.")
    kept, assumed = with_listed_currencies(kept, exchanges, config, held)
    findings += assumed
    spelt = _spelt_alike([entry.position for entry in kept if entry.position])
    positions = tuple(position.completed(config) for position in on_held_terms(spelt, held))
    return Portfolio(
        positions=positions,
        locations=tuple(entry.location for entry in kept if entry.position),
        problems=tuple(f"{entry.location}: {entry.problem}" for entry in kept if entry.problem),
        excluded=tuple(f"{e.location}: {e.text or e.ticker}" for e in excluded),
        findings=tuple(findings),
        rows=tuple(entry.row for entry in kept if entry.position),
        export=export,
        date_is_open=date_is_open,
        entries=tuple(kept),
        left_out=left_out,
    )


def _left_out(
    excluded: list[Entry], unfit: list[Entry], day: date | None, export: Export | None
) -> tuple[LeftOutRow, ...]:
    values = export.values.amounts if export else {}

    def value(entry: Entry) -> float | None:
        if entry.value is not None:
            return entry.value
        held = entry.position
        return values.get(entry.row, held.value if held and held.outright else None)

    return tuple(
        LeftOutRow(e.location, e.row, e.ticker, e.unfit or EXCLUDED, value(e), e.notional)
        for e in sorted([*excluded, *unfit], key=attrgetter("row"))
        if e.date in (None, day)
    )


def _unfit_warnings(left_out: Sequence[LeftOutRow], export: Export | None) -> list[Finding]:
    """One for each kind of row, which names the largest."""
    kinds: dict[str, list[LeftOutRow]] = {}
    for row in sorted(left_out, key=lambda row: -abs(row.value or 0.0)):
        if row.reason != EXCLUDED:
            kinds.setdefault(row.reason, []).append(row)
    texts = []
    for reason, rows in kinds.items():
        names = [r.name if r.value is None else f"{r.name} ({r.value:,.0f})" for r in rows]
        gross = sum(abs(row.value or 0.0) for row in rows)
        worth = f", worth {gross:,.0f} without signs" if gross and rows[1:] else ""
        texts.append(
            f"No instrument fits {reason}, so the risk of {plural(len(rows), 'row')}{worth} is "
            f"left out: {listing(names, 3)}."
        )
    source = f"{export.source}: " if export else ""
    return [warning("no-instrument", source + text) for text in texts]


def _without_excluded(
    entries: list[Entry], config: DataConfig, several: bool, findings: list[Finding]
) -> tuple[list[Entry], list[Entry]]:
    if not config.exclude:
        return entries, []
    unwanted = {name_key(item) if isinstance(item, str) else item for item in config.exclude}
    kept, excluded, matched = [], [], set()
    for entry in entries:
        # A number is a row or, as in Tokyo, a ticker.
        keys = {name_key(entry.ticker), entry.ticker.isdecimal() and int(entry.ticker)}
        keys |= set() if several else {entry.row}
        keys |= {name_key(alias) for alias in entry.aliases if alias}
        if entry.position:
            keys.add(name_key(entry.position.label))
        if hits := keys & unwanted:
            matched |= hits
            excluded.append(entry)
        else:
            kept.append(entry)
    if unused := sorted(unwanted - matched, key=str):
        findings.append(
            warning(
                "exclude-unused",
                f"{config.origin}: exclude lists {listing(unused)}, which is not held.",
            )
        )
    return kept, excluded


def _entries(
    config: DataConfig, as_of: date | None, exchanges: dict[str, str]
) -> tuple[list[Entry], list[Finding], list[Export]]:
    """`exchanges` gains the exchange that the files give each ticker."""
    if _has_snapshots(config):
        every = read_snapshots(config)
        for day, path in zip(every, paths_of(list(every.values()), config), strict=True):
            every[day] = _with_listings(every[day], path, config, exchanges)
        known = {day: one for day, one in every.items() if day <= (as_of or date.max)} or every
        entries = [entry for export in every.values() for entry in export.entries]
        return entries, remarks(known), list(known.values())
    holdings = config.holdings
    if isinstance(holdings, str):
        path = Path(holdings)
        export = _with_listings(read_export(path, config), path, config, exchanges)
        return export.entries, export.findings, [export]
    listed = config.positions is not None
    entries = [
        Entry(
            row=index + 1,
            location=f"{config.origin}: positions[{index}]" if listed else config.origin,
            ticker=position.ticker or position.label,
            position=position,
            date=position.date,
        )
        for index, position in enumerate(holdings)
    ]
    return identified(entries, config), [], []


def paths_of(exports: Sequence[Export], config: DataConfig) -> list[Path]:
    """Return the file of each of a config's exports. A source may add a sheet to its name."""
    paths = {display_path(p): p for name in config.position_files for p in _files(name, config)}
    return [paths[max(filter(one.source.startswith, paths), key=len)] for one in exports]


def _with_listings(
    export: Export, path: Path, config: DataConfig, exchanges: dict[str, str]
) -> Export:
    unknown = (e.position.priced and not e.position.currency for e in export.entries if e.position)
    if not (config.identifiers or any(unknown)):
        return export
    columns = ListingColumns(path, config)
    export = identified_export(export, path, columns, config)
    exchanges |= {e.ticker: name for e in export.entries if (name := columns.exchanges.get(e.row))}
    return export


def _has_snapshots(config: DataConfig) -> bool:
    files = config.position_files
    return bool(files) and (not isinstance(config.positions, str) or is_pattern(files[0]))


def _require_same_dating(entries: list[Entry]) -> None:
    undated = [entry for entry in entries if entry.position and not entry.position.date]
    if undated and any(entry.position and entry.position.date for entry in entries):
        raise InputError(
            f"{undated[0].location}: {undated[0].ticker} has no date, but other positions have "
            "one. Date all of them, or none."
        )


def _spelt_alike(positions: list[Position]) -> list[Position]:
    """Each ticker and sub-book in its first spelling."""
    for key in ("ticker", "book"):
        names = list(map(attrgetter(key), positions))
        first: dict[str, str] = {}
        spelt = {n: first.setdefault(name_key(n), n) for n in dict.fromkeys(names) if n}
        if len(first) < len(spelt):
            positions = [
                p.model_copy(update={key: spelt[name]}) if name and spelt[name] != name else p
                for p, name in zip(positions, names, strict=True)
            ]
    return positions


def describe(positions: tuple[Position, ...]) -> str:
    """Return a short name for the latest holdings, such as 'Long BA and NOC with puts'."""
    latest = max((position.date or date.min) for position in positions)
    held = [position for position in positions if (position.date or date.min) == latest]
    outright = [position for position in held if position.outright]
    kinds = listing(sorted({p.plural for p in held if not p.outright}, key=str.casefold))
    named = outright or held
    if not all(position.priced for position in named):
        return f"Book of {kinds}"
    sides = {(p.quantity or p.value or p.weight or 0) < 0 for p in named}
    side = "Long-short" if len(sides) > 1 else "Short" if sides == {True} else "Long"
    tickers = list(dict.fromkeys(position.priced for position in named))
    noun = "stocks" if all(position.follows_stock for position in named) else "underliers"
    names = listing(tickers) if len(tickers) <= 5 else f"book of {len(tickers):,} {noun}"
    if not outright:
        return f"{side} {kinds} on {names.removeprefix('book of ')}"
    return f"{side} {names}" + (f" with {kinds}" if kinds else "")
