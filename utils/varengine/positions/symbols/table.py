"""A positions table with the terms of its symbols written in."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from math import nan

import numpy as np

from varengine.base.findings import Finding
from varengine.tables.table import Cells, Table, text_array


@dataclass
class SpeltOut:
    """A table with its symbols' terms written into columns, and the rows where that failed."""

    table: Table
    chosen: dict[str, str | None]
    """positions_columns, with the columns that were added."""
    problems: dict[int, str] = field(default_factory=dict)
    """By the number of the row in the file."""
    findings: list[Finding] = field(default_factory=list)

    def write(
        self,
        edits: Mapping[str, Mapping[int, str | float]],
        indices: Mapping[str, int],
        blank: Collection[int],
    ) -> None:
        """`edits` has the new cells of each key. A key with no column gets one."""
        found, head = list(self.table.columns), [list(row) for row in self.table.head]
        for key, cells in edits.items():
            if (index := indices.get(key)) is None:
                index = len(found)
                found.append(Cells(text_array([""] * len(self.table.row_numbers))))
                head = [[*row, ""] for row in head]
                head[-1][-1] = self.chosen[key] = f"{key} from the symbol"
            found[index] = _edited(found[index], cells)
        if blank:
            found = [_edited(cells, dict.fromkeys(blank, "")) for cells in found]
        self.table = replace(self.table, head=head, columns=found)


def _edited(cells: Cells, edits: Mapping[int, str | float]) -> Cells:
    """A number stays one, so that the file's decimal mark has no say in it."""
    texts = list(cells.texts)
    numbers = np.full(len(texts), nan) if cells.numbers is None else cells.numbers.copy()
    for row, value in edits.items():
        texts[row], numbers[row] = (value, nan) if isinstance(value, str) else ("", value)
    known = ~np.isnan(numbers)
    texts = ["" if number else text for text, number in zip(texts, known, strict=True)]
    return Cells(text_array(texts), numbers if known.any() else None)
