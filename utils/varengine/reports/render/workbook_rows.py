"""A worksheet that takes a long table by columns. Cell by cell, XlsxWriter is four times as slow.

This leans on private names of XlsxWriter, so the tests compare it with the public way.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, TypeAlias

from xlsxwriter.format import Format
from xlsxwriter.sharedstrings import SharedStringTable
from xlsxwriter.utility import xl_col_to_name
from xlsxwriter.worksheet import Worksheet

Cell: TypeAlias = tuple[float | str, Any] | None
"""A finite number or a text, and its format; or nothing."""

LONG = 100
"""A table with fewer rows gains little, and is written the public way."""
_LONGEST_TEXT = 32_767
"""Excel's limit on the characters in a cell."""
_PRIVATE = {
    "_write_rows": Worksheet,
    "_check_dimensions": Worksheet,
    "_get_xf_index": Format,
    "_get_shared_string_index": SharedStringTable,
}


class TableSheet(Worksheet):  # type: ignore[misc]
    """An XlsxWriter worksheet that writes the XML of its long tables itself."""

    dim_rowmin: int
    dim_rowmax: int

    def __init__(self) -> None:
        super().__init__()
        self._long: list[tuple[range, str]] = []

    def write_table(
        self, rows: range, columns: Sequence[Iterable[Cell]], heights: Mapping[int, float]
    ) -> None:
        """Write cells from column A, below any earlier table. Nothing else may be in `rows`."""
        for row, height in heights.items():
            self.set_row(row, height)
        if len(rows) >= LONG and all(hasattr(owner, name) for name, owner in _PRIVATE.items()):
            self._check_dimensions(rows[-1], len(columns) - 1)
            self._long.append((rows, "".join(self._rows_xml(rows, columns, heights))))
            return
        for index, column in enumerate(columns):
            for row, cell in zip(rows, column, strict=True):
                if cell:
                    write = self.write_string if isinstance(cell[0], str) else self.write_number
                    write(row, index, *cell)

    def _write_rows(self) -> None:
        """Called when the workbook closes. XlsxWriter writes the rows between the long tables."""
        start, last = self.dim_rowmin, self.dim_rowmax
        for rows, xml in self._long:
            self._write_between(start, rows.start - 1)
            self.fh.write(xml)
            start = rows.stop
        self._write_between(start, last)

    def _write_between(self, first: int, last: int) -> None:
        whole = self.dim_rowmin, self.dim_rowmax
        self.dim_rowmin, self.dim_rowmax = first, last
        super()._write_rows()
        self.dim_rowmin, self.dim_rowmax = whole

    def _rows_xml(
        self, rows: range, columns: Sequence[Iterable[Cell]], heights: Mapping[int, float]
    ) -> Iterator[str]:
        cells = (self._cells_xml(rows, index, column) for index, column in enumerate(columns))
        for row, texts in zip(rows, zip(*cells, strict=True), strict=True):
            height = f' ht="{heights[row]}" customHeight="1"' if row in heights else ""
            yield f'<row r="{row + 1}"{height}>{"".join(texts)}</row>'

    def _cells_xml(self, rows: range, index: int, column: Iterable[Cell]) -> Iterator[str]:
        letter, last, style_xml = xl_col_to_name(index), None, ""
        for row, cell in enumerate(column, rows.start + 1):
            if cell is None:
                yield ""
                continue
            value, style = cell
            if style is not last:
                last, style_xml = style, f's="{style._get_xf_index()}"'
            if isinstance(value, str):
                shared = self.str_table._get_shared_string_index(value[:_LONGEST_TEXT])
                yield f'<c r="{letter}{row}" {style_xml} t="s"><v>{shared}</v></c>'
            else:
                yield f'<c r="{letter}{row}" {style_xml}><v>{value:.16G}</v></c>'
