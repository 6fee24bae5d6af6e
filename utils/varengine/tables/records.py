"""Tables in JSON, as web services give them: a list of records that have the same keys."""

import json
import re
from typing import Any

from varengine.base.text import shorten
from varengine.tables.table import Unreadable, require_size

_COMPLAINTS = ("detail", "error_message", "error", "message")


def is_json(text: str) -> bool:
    """Tell whether a text starts as a JSON object, or a list of them, does."""
    return bool(re.match(r'\s*(\[\s*)?\{\s*"', text))


def record_rows(text: str) -> list[list[Any]]:
    """Return a header and a row for each record. The list may be the only one of an object."""
    try:
        document = json.loads(text)
    except (ValueError, RecursionError):
        raise Unreadable("is damaged or unfinished JSON. Fetch it again.") from None
    records = _only_list(document) if isinstance(document, dict) else document
    records = [_unnested(record) if isinstance(record, dict) else record for record in records]
    flat = all(
        isinstance(record, dict) and not any(isinstance(v, dict | list) for v in record.values())
        for record in records
    )
    if not flat:
        raise Unreadable("is JSON, but no plain list of records. Save the table as CSV.")
    keys = list(dict.fromkeys(key for record in records for key in record))
    require_size(len(records), len(keys))
    return [keys, *([record.get(key) for key in keys] for record in records)]


def _unnested(record: dict[str, Any]) -> dict[str, Any]:
    """A holding may have a record of further shares. Its fields become columns such as a.b."""
    if "quantity" not in record:
        return record
    inner = {key: value for key, value in record.items() if isinstance(value, dict)}
    outer = {key: value for key, value in record.items() if key not in inner}
    return outer | {f"{key}.{name}": v for key, one in inner.items() for name, v in one.items()}


def _only_list(document: dict[str, Any]) -> list[Any]:
    lists = [value for value in document.values() if isinstance(value, list)]
    if len(lists) != 1:
        said = next((document[key] for key in _COMPLAINTS if document.get(key)), None)
        if said:
            raise Unreadable(f"holds the message '{shorten(str(said), 100)}', and no table.")
        raise Unreadable("is JSON, but not one list of records. Save the table as CSV.")
    (records,) = lists
    # FRED counts the records of all pages, and says if it has turned levels into changes.
    if isinstance(count := document.get("count"), int) and count > len(records):
        raise Unreadable(f"has only {len(records):,} of its {count:,} records. Fetch them all.")
    if "observations" in document and document.get("units", "lin") != "lin":
        raise Unreadable("holds changes or logarithms. Fetch the levels, with units=lin.")
    return records
