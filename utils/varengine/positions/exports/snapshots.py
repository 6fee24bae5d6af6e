"""Several exports as dated holdings, with one snapshot in each."""

import re
from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from pathlib import Path

from varengine.base.errors import InputError
from varengine.base.findings import Finding, note
from varengine.base.text import plural
from varengine.positions.data_config import DataConfig
from varengine.positions.entry import Entry
from varengine.positions.exports.export import Export, read_export
from varengine.positions.exports.export_date import without_doubt
from varengine.positions.symbols.prices import PriceNames


def is_pattern(name: str) -> bool:
    """Say whether a name stands for several files, as exports/*.csv does."""
    path = Path(name)
    return bool(re.search(r"[*?[]", str(path.relative_to(_folder(path)))))


def _folder(path: Path) -> Path:
    """The part that exists is no pattern, whatever its characters."""
    return next((part for part in (path, *path.parents) if part.exists()), Path(path.anchor))


def _files(name: str, config: DataConfig) -> list[Path]:
    path = Path(name)
    if not is_pattern(name):
        return [path]
    try:
        found = sorted(_folder(path).glob(str(path.relative_to(_folder(path)))))
    except ValueError as error:
        raise InputError(f"{config.origin}: positions is {name}. {error}.") from None
    # Excel keeps ~$name beside a file that is open, and macOS keeps ._name.
    if found := [one for one in found if one.is_file() and not one.name.startswith(("~$", "."))]:
        return found
    raise InputError(
        f"{config.origin}: no file matches {name}. Correct positions, which is relative to the "
        "config's folder."
    )


def read_snapshots(config: DataConfig) -> dict[date, Export]:
    """Oldest first, with every position dated."""
    paths = dict.fromkeys(path for name in config.position_files for path in _files(name, config))
    names = PriceNames(config)
    exports = [read_export(path, config, names) for path in paths]
    snapshots: dict[date, Export] = {}
    for export in exports:
        day = _day(export, exports)
        if day in snapshots:
            raise InputError(
                f"{snapshots[day].source} and {export.source} are both of {day}, and each is taken "
                "for the whole book. Remove one, or join them if they are parts of it."
            )
        snapshots[day] = replace(export, entries=[_dated(entry, day) for entry in export.entries])
    return dict(sorted(snapshots.items()))


def _day(export: Export, exports: Sequence[Export]) -> date:
    if not export.entries:
        raise InputError(
            f"{export.source} has no positions. If nothing was held, add a row with the quantity 0."
        )
    if export.written is None and any(entry.date for entry in export.entries):
        raise InputError(
            f"{export.source} has several dates, but each file of positions is one snapshot. Split "
            'it, or set positions_columns to {"date": null} if they do not date the holdings.'
        )
    if export.written is None:
        raise InputError(
            f"{export.source} has no date in a column, a title, a footer or its name. Put one in "
            "its name, as in positions-2024-03-28.csv."
        )
    readings, where = export.written.readings, export.written.where
    if len(readings) == 1:
        return readings[0]
    # A file of the 28th shows which of the two numbers is the day in the others.
    same = (one.written for one in exports if one.written and one.written.where == where)
    if len(orders := {one.order for one in same if one.order}) == 1:
        month_first, day_first = readings
        return day_first if orders == {"dmy"} else month_first
    raise InputError(
        f"{export.source}: the date in {where} may be {readings[0]} or {readings[1]}. Set "
        'date_order to "dmy" or "mdy" to settle it.'
    )


def _dated(entry: Entry, day: date) -> Entry:
    position = entry.position and entry.position.model_copy(update={"date": day})
    # A row's number means another holding in each file.
    advice = f" Or add {entry.ticker} to exclude." if entry.ticker else ""
    problem = entry.problem.replace(f" Or add {entry.row} to exclude.", advice)
    return entry._replace(position=position, date=day, problem=problem)


def remarks(snapshots: dict[date, Export]) -> list[Finding]:
    """The last file's notes, and each warning once, in the last file that has it."""
    last = snapshots[max(snapshots)]
    text = (
        f"The positions are {plural(len(snapshots), 'snapshot')}, from {min(snapshots)} to "
        f"{max(snapshots)}. Each is the whole book until the next."
    )
    warnings = {
        one.text.replace(export.source, ""): one
        for export in snapshots.values()
        for one in without_doubt(export.findings)
        if not one.is_note
    }
    return [
        *warnings.values(),
        note("snapshots", text),
        *(one for one in last.findings if one.is_note),
    ]
