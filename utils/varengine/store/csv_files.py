"""CSV files at full precision, in which a spreadsheet never takes text for a formula."""

import csv
import re
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

# Text that already starts with apostrophes gets one more, so that reading can undo it.
_RISKY = re.compile(r"'*[=+\-@\t\r]")


def _escape(value: object) -> object:
    return f"'{value}" if isinstance(value, str) and _RISKY.match(value) else value


def _unescape(text: str) -> str:
    return text[1:] if text.startswith("'") and _RISKY.match(text) else text


def _cells(column: "pd.Series[Any]") -> list[object]:
    """What pandas would write, in half the time."""
    if column.dtype == "float64":
        cells = column.tolist()
    elif column.dtype in ("object", "str"):
        cells = [_escape(value) for value in column.tolist()]
    else:
        cells = column.astype(str).tolist()
    for row in np.flatnonzero(column.isna()):
        cells[row] = ""
    return list(cells)


def write_csv(frame: pd.DataFrame, path: Path) -> None:
    """Write a table without its index, with every digit, and with blanks for what is missing."""
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(frame.columns)
        writer.writerows(zip(*(_cells(column) for _, column in frame.items()), strict=True))


def read_csv(path: Path, text_columns: tuple[str, ...]) -> pd.DataFrame:
    """Read what `write_csv` wrote. A name such as NA or 007 stays as it was."""
    frame = pd.read_csv(path, dtype=object, na_filter=False)
    for column in frame:
        # Python's own parser gives back every bit, which not every pandas version does.
        parse = _unescape if column in text_columns else lambda text: float(text or "nan")
        frame[column] = [parse(text) for text in frame[column].tolist()]
    return frame


def read_numbers(path: Path, numbers: tuple[str, ...]) -> pd.DataFrame:
    """Read what `write_csv` wrote, with every column as text but those in `numbers`."""
    with path.open(encoding="utf-8", newline="") as file:
        columns = {
            name: [float(text or "nan") if name in numbers else _unescape(text) for text in cells]
            for name, *cells in zip(*csv.reader(file), strict=True)
        }
    return pd.DataFrame(columns, dtype=object)
