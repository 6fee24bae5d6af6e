"""What a vendor's file may declare. Every part is optional."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple
from xml.etree.ElementTree import Element

from varengine.positions.exports import export_date
from varengine.positions.funds.fund import Fund
from varengine.positions.reader.layout import Layout
from varengine.positions.reader.plain import PlainTable
from varengine.positions.remarks import Remarks
from varengine.tables.table import Row, Table

if TYPE_CHECKING:
    from varengine.positions.reader.cells import PositionCells

NumberAt = Callable[[str, int], float]
"""The number under a key of positions_columns in a row, or NaN."""


@dataclass
class Groups:
    """Shares and option legs that are listed under a row for their underlier, by row index."""

    headings: set[int] = field(default_factory=set)
    """The rows that sum up a group, or only quote its underlier."""
    shares: dict[int, str] = field(default_factory=dict)
    """The ticker of each row that has the company's name."""
    underliers: dict[int, str] = field(default_factory=dict)
    spots: dict[int, float] = field(default_factory=dict)
    """The underlier's price, for each leg."""


class Reading(NamedTuple):
    """The file and the settings that a vendor's reader goes by."""

    path: Path
    base_currency: str | None
    decimal: str | None
    date_order: str | None

    def day_in(self, titles: Sequence[str]) -> date | None:
        """Return the holdings' date by these lines, or else by the file's name."""
        written = export_date.in_lines(titles, [], self.date_order)
        written = written or export_date.in_name(self.path, self.date_order)
        return min(written.readings) if written else None


class Vendor:
    """A broker or a publisher: it recognises its own files, and makes a plain table of each.

    A simple one has only a `name` and `layouts`. One whose files need more also overrides
    `recognises` or `table`, and one whose files are no tables gives a `signature` and `parse`.
    A publisher of funds' holdings reads the whole file, by `fund` or `fund_in_xml`.
    """

    name = ""
    """What `varengine check` calls it."""
    layouts: tuple[Layout, ...] = ()
    """The first that fits what `table` returns is applied to it."""
    signature = ""
    """A regular expression that is found in the first 2,000 characters of a file to `parse`."""
    option_symbols: tuple[str, ...] = ()
    """Its spellings of an option, in the notation of `symbols.spellings`. Any file may use them."""
    fund_headers: tuple[str, ...] = ()
    """For each of its layouts, the headers that a table must all have."""

    def recognises(self, head: Sequence[Row]) -> bool:
        """Say whether these first lines are of its file, and the last is where its table starts."""
        return any(layout.fits(head) for layout in self.layouts)

    def confirms(self, table: Table) -> bool:
        """Say whether the rows bear out headers that it recognises, if others may have them too."""
        return True

    def parse(self, text: str, reading: Reading, remarks: Remarks) -> Table:
        """Make a table of a file that has its `signature`, as `reader.plain.table_of` does."""
        raise NotImplementedError

    def table(self, table: PlainTable, reading: Reading, remarks: Remarks) -> Table:
        """Do to one of its files what a layout cannot say, such as picking out a section.

        `table` has every row under the header that it recognised. The result may be a
        PlainTable with `kinds`, `shorts` and more in `chosen`.
        """
        return table

    def fund(self, table: Table, reading: Reading) -> Fund:
        """Read a table that has one of `fund_headers`."""
        raise NotImplementedError

    def fund_in_xml(self, root: Element, source: str, reading: Reading) -> Fund | None:
        """Read an XML document, if it is one of its own."""
        return None

    def has_groups(self, titles: Sequence[str]) -> bool:
        """Say whether this header is that of a table with groups, even if it holds no option."""
        return False

    def groups(self, cells: "PositionCells", number: NumberAt) -> Groups | None:
        """Find the rows that take their ticker from a row above them."""
        return None
