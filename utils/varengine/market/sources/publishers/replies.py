"""Reads publishers' replies strictly: whatever is not the known layout is a FetchError."""

import csv
import io
from collections.abc import Sequence

import numpy as np
import pandas as pd

from varengine.base.text import shorten
from varengine.market.sources.http import FetchError, Reply, without_keys


def changed_layout(what: str) -> FetchError:
    """Return the error for a reply that is not laid out as expected. `what` says how."""
    return FetchError(f"the layout has changed: {shorten(without_keys(what), 100)}")


def reply_text(reply: Reply, encoding: str = "utf-8-sig") -> str:
    """Return the body as text, unless it is empty or a web page."""
    text = reply.body.decode(encoding, errors="replace")
    if not text.strip():
        raise FetchError("the reply is empty")
    if text.lstrip().startswith("<"):
        raise FetchError("the reply is a web page, not data")
    return text


def csv_rows(reply: Reply, encoding: str = "utf-8-sig") -> list[list[str]]:
    """Return the rows of a CSV reply that are not blank, with their cells stripped."""
    text = reply_text(reply, encoding)
    if not reply.framed and not text.endswith("\n"):
        raise FetchError("the reply is cut off")
    rows = ([cell.strip() for cell in row] for row in csv.reader(io.StringIO(text, newline="")))
    return [row for row in rows if any(row)]


def dated_table(
    rows: Sequence[Sequence[str]], date_format: str, missing: Sequence[str] = ("",)
) -> pd.DataFrame:
    """Return dates x columns of numbers, from a header and rows that start with their date."""
    header, *body = rows
    if any(len(row) != len(header) for row in body):
        raise FetchError("the reply is cut off, or its rows do not fit its header")
    if len(set(header)) < len(header):
        raise changed_layout("two columns have one name")
    cells = pd.DataFrame(body, columns=list(header), dtype=object)
    stamps, texts = cells.iloc[:, 0], cells.iloc[:, 1:]
    dates = pd.to_datetime(stamps, format=date_format, errors="coerce")
    if dates.isna().any():
        raise changed_layout(f"{stamps[dates.isna()].iloc[0]!r} is not a date")
    absent = texts.isin(missing)
    table: pd.DataFrame = texts.mask(absent).apply(pd.to_numeric, errors="coerce").astype(float)
    if (bad := ~np.isfinite(table.to_numpy()) & ~absent.to_numpy(dtype=bool)).any():
        raise changed_layout(f"{texts.to_numpy()[bad][0]!r} is not a number")
    return table.set_axis(pd.DatetimeIndex(dates.to_numpy()))
