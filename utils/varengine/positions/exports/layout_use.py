"""Says which of a config's layouts read its files, and why another fits none."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from varengine.base.errors import InputError
from varengine.base.findings import Finding, note, warning
from varengine.base.text import listing, shorten, suggest
from varengine.positions.data_config import DataConfig
from varengine.positions.exports.export import Export
from varengine.positions.exports.snapshots import _files
from varengine.positions.reader.layout import Layout, index_of
from varengine.tables.numbers import looks_like_number
from varengine.tables.reader import read_table
from varengine.tables.table import Row, Stacked, Table, trim


def any_table(path: Path, config: DataConfig) -> Table:
    """Return the table under a file's widest row of words, whatever those words mean."""

    def locate(rows: Sequence[Row]) -> int | None:
        filled = [list(filter(None, map(trim, row))) for row in rows]
        numeric = [sum(map(looks_like_number, cells)) for cells in filled]
        last = max((i for i, cells in enumerate(filled) if numeric[i] and cells[1:]), default=0)
        widths = [0 if numeric[index] else len(filled[index]) for index in range(last)]
        return widths.index(max(widths)) + 1 if max(widths, default=0) > 1 else None

    expected = "a header row, then a row for each position"
    return read_table(path, Stacked(locate), expected, config.positions_sheet, config.encoding)


def _lacking(layout: Layout, titles: Row) -> list[str]:
    return [header for header in layout.headers if index_of(header, titles) is None]


def _misfit(layout: Layout, table: Table) -> str:
    titles = list(filter(None, table.head[-1]))
    start = f"The layout '{layout.name}' does not fit {table.source}"
    if not (lacking := _lacking(layout, titles)):
        return f"{start}: no line above the headers matches its title. Correct the layout."
    return (
        f"{start}, which has no column {listing(list(map(shorten, lacking)))}."
        f"{suggest(lacking[0], titles)} Its columns are {listing(list(map(shorten, titles)), 30)}. "
        "Correct the layout."
    )


@contextmanager
def explaining_misfits(config: DataConfig) -> Iterator[None]:
    """Add to an error about a positions file why none of the config's layouts fits that file."""
    try:
        yield
    except InputError as error:
        paths = (p for name in config.position_files for p in _files(name, config))
        reasons = []
        for path in (p for p in paths if p.name in str(error)) if config.layouts else ():
            with suppress(InputError):
                table = any_table(path, config)
                if not any(layout.fits(table.head) for layout in config.layouts):
                    reasons += [_misfit(layout, table) for layout in config.layouts]
        if not reasons:
            raise
        raise InputError("\n".join([*reasons, f"Without it: {error}"])) from None


def layout_findings(config: DataConfig, exports: Sequence[Export]) -> list[Finding]:
    """Return what each layout did. One that a file only just misses is an error."""
    found, names = [], {layout.name for layout in config.layouts}
    others = [one for one in exports if one.vendor not in names]
    for table in (one.table for one in others if one.table and not one.vendor):
        # Read without it, the file would lose its rules, such as which rows are short.
        for layout in config.layouts:
            if 2 * len(_lacking(layout, table.head[-1])) < len(layout.headers):
                raise InputError(_misfit(layout, table))
    for layout in config.layouts:
        own = [one.table for one in exports if one.table and one.vendor == layout.name]
        if own:
            found.append(note("layout", _account(layout, own)))
            continue
        other = next((one.table for one in others if one.table), None)
        why = _misfit(layout, other) if other else "Remove it, or correct it."
        text = f"{config.origin}: layouts has '{layout.name}', which read no file. {why}"
        found.append(warning("layout-unused", text))
    if others and len(others) < len(exports):
        sources = listing([one.source for one in others], 3)
        text = f"No layout of {config.origin} fits {sources}, so none of their rules applies there."
        found.append(warning("layout-not-applied", text))
    return found


def _account(layout: Layout, tables: Sequence[Table]) -> str:
    def matches(header: str, pattern: str, table: Table) -> bool:
        index = index_of(header, table.head[-1])
        texts = () if index is None else table.columns[index].distinct()[0]
        return any(re.fullmatch(pattern, text, re.IGNORECASE | re.DOTALL) for text in texts)

    columns = [f"{key} from {name}" for key, name in layout.named(tables[-1].head[-1]).items()]
    idle = [
        f"'{shorten(rule.matches)}' ({rule.kind})"
        for rule in layout.rows
        # Skipped rows have left the table, and have a note of their own.
        if rule.kind != "skip" and not any(matches(rule.column, rule.matches, t) for t in tables)
    ]
    text = f"{tables[-1].source}: read by the layout '{layout.name}'"
    text += f", with the {listing(columns, 30)}." if columns else "."
    return text + (f" No row matches {listing(idle)}." if idle else "")
