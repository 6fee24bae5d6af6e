"""Sums up how the rows of a positions file were read, and checks the currency of their values."""

from collections import Counter
from collections.abc import Collection, Sequence

from varengine.base.errors import InputError
from varengine.base.text import listing, plural
from varengine.instruments.position import SIZES
from varengine.market.currency import may_mean
from varengine.positions.entry import Entry
from varengine.positions.reader import columns
from varengine.positions.reader.cells import PositionCells
from varengine.positions.reader.types import RowType


def explain_rows(
    cells: PositionCells,
    entries: list[Entry],
    sized_by: Collection[str],
    also_read: Collection[str],
) -> None:
    sizes = [key for key in columns.SIZE_KEYS if key in cells.indices]
    used = [f"{key} ({cells.title(key)})" for key in sizes if key in sized_by]
    plain = [key for key in sizes if key in SIZES]
    rule = f" Where a row has several sizes, {plain[0]} wins." if len(plain) > 1 else ""
    titles = (cells.header.titles[index] for index in cells.header.unread)
    if unread := [title for title in titles if title not in also_read]:
        rule += f" Not read: {listing(unread, 30)}."
    sized = f", sized by {listing(used)}" if used else ""
    cells.remarks.note("rows-read", f"{plural(len(entries), 'row')}{sized}.{rule}")
    days = Counter([entry.date for entry in entries if entry.date])
    if len(days) > 1:
        cells.remarks.note(
            "dated-rows",
            f"the rows of each of its {len(days):,} dates are the whole book until "
            f"the next. The last, {max(days)}, has {plural(days[max(days)], 'row')}.",
        )
    if len(days) > 1 and len({entry.ticker for entry in entries}) == len(entries):
        cells.remarks.warn(
            "one-date-each",
            f"no ticker has two dates, and only the rows of {max(days)} are held "
            'from then on. If all are, set positions_columns to {"date": null}.',
        )


def explain_types(cells: PositionCells, entries: list[Entry], types: Sequence[RowType]) -> None:
    read = {entry.row for entry in entries if entry.position}
    noted = (
        (cells.text("ticker", row) or f"row {number}", types[row].note, types[row].doubtful)
        for row, number in enumerate(cells.table.row_numbers.tolist())
        if types[row].note and number in read
    )
    cells.remarks.on_rows("row-type", noted)
    for title in cells.header.unread_types()[:1] if "right" not in cells.indices else ():
        cells.remarks.warn(
            "types-not-read",
            f"the column {title} seems to give types, but is not read. If it does, "
            f'set positions_columns to {{"type": "{title}"}}; if not, to {{"type": null}}.',
        )


def check_currency_of_values(
    cells: PositionCells, entries: list[Entry], units: Collection[str]
) -> None:
    if not (base := cells.config.base_currency):
        return
    for unit in sorted(units):
        if not may_mean(unit, base):
            raise InputError(
                f"{cells.table.source}: the values are in {unit}, but base_currency is {base}. "
                f"Give values in {base}, or quantities, or change base_currency."
            )
    valued = [e.position for e in entries if e.position and e.position.value is not None]
    if foreign := [p for p in valued if p.currency not in (None, base)]:
        names = listing([p.ticker or p.label for p in foreign], 3)
        whose = "the stock's" if all(p.follows_stock for p in foreign) else "its"
        cells.remarks.warn(
            "value-currency",
            f"the value of {names} is taken to be in {base}, the base "
            f"currency. If it is in {whose} own currency, give the quantity instead.",
        )
