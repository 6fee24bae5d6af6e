"""Reads a reply as the same file would be read if saved by hand, but allows it no doubt."""

import pandas as pd

from varengine.config.market import TableOptions
from varengine.market.files.extraction import Extraction
from varengine.market.series import side_by_side
from varengine.market.sources.http import FetchError, Reply
from varengine.market.sources.publishers.replies import changed_layout, reply_text
from varengine.tables.archives import ZIP, member_names
from varengine.tables.dated import locate_dated
from varengine.tables.reader import table_of_bytes


def reply_series(reply: Reply, encoding: str | None = None) -> pd.DataFrame:
    """Return dates x series. The caller checks that these are the series that it asked for."""
    table = table_of_bytes(reply.body, "the reply", locate_dated, "dated rows", None, encoding)
    catalog = Extraction(table, TableOptions(decimal="."), "value").catalog()
    doubts = [one.text for one in catalog.findings if not one.is_note]
    doubts += [f"{one.name} {text}" for one in catalog.series for _, text in one.faults]
    if doubts:
        raise changed_layout(doubts[0])
    dates, values = side_by_side(catalog.series)
    return pd.DataFrame(values, pd.DatetimeIndex(dates), [one.name for one in catalog.series])


def require_archive(reply: Reply) -> None:
    """Refuse a reply that is not a whole zip archive."""
    if member_names(reply.body):
        return
    if reply.body.startswith(ZIP):
        raise FetchError("the reply is cut off")
    reply_text(reply)
    raise changed_layout("it is no zip file")
