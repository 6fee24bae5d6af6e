"""XML files, parsed with no entities and a bounded number of elements."""

import re
from collections.abc import Iterator
from xml.etree.ElementTree import Element, ParseError, fromstring

from varengine.tables.table import Unreadable, require_size

MAX_ELEMENTS = 5_000_000
"""About a gigabyte of memory. A fund's filing has some fifty for each holding."""
_OFFICE = "{urn:schemas-microsoft-com:office:spreadsheet}"
_START = re.compile(r"[\s\ufeff]*<(?!!doctype html|html|table)(?:\?xml|[\w:]+[^<>]*xmlns)", re.I)
_BARE_AMPERSAND = re.compile(r"&(?!(?:amp|lt|gt|quot|apos|#\d+|#x[0-9a-fA-F]+);)")


def is_xml(text: str) -> bool:
    """Say whether a file's text starts as an XML document does."""
    return bool(_START.match(text[:2000]))


def parse_xml(text: str) -> Element:
    """Return the root, with the namespaces taken off all tags."""
    # Entities can only be declared in a document type, so none is ever expanded or fetched.
    if re.search("<!(?:DOCTYPE|ENTITY)", text, re.IGNORECASE):
        raise Unreadable("is XML with a DOCTYPE, which is not read. Remove that declaration.")
    if text.count("<") - text.count("</") > MAX_ELEMENTS:
        raise Unreadable(f"is XML with more than {MAX_ELEMENTS:,} elements. Split it.")
    try:
        # Publishers put blank lines before the declaration, and leave & unescaped.
        root = fromstring(_BARE_AMPERSAND.sub("&amp;", text[text.index("<") :]))
    except ParseError as error:
        raise Unreadable(f"is damaged or unfinished XML ({error}). Fetch it again.") from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    return root


def worksheets(root: Element) -> dict[str, Element]:
    """Return the sheets of an XML Spreadsheet 2003 by name; none if it is another document."""
    sheets = root.iterfind("Worksheet") if root.tag == "Workbook" else ()
    return {sheet.get(f"{_OFFICE}Name", ""): sheet for sheet in sheets}


def worksheet_rows(sheet: Element) -> Iterator[list[str | float | None]]:
    """Yield each row's values. A row or a cell that follows empty ones states its index."""
    count = 0
    for row in sheet.iterfind("Table/Row"):
        for _ in range(int(row.get(f"{_OFFICE}Index", 0)) - count - 1):
            count += 1
            require_size(count, 1000)
            yield []
        values: list[str | float | None] = []
        for cell in row.iterfind("Cell"):
            index = int(cell.get(f"{_OFFICE}Index", len(values) + 1))
            merged = int(cell.get(f"{_OFFICE}MergeAcross", 0))
            require_size(1, index + merged)
            values += [None] * (index - 1 - len(values)) + [_value(cell)] + [None] * merged
        count += 1
        yield values


def _value(cell: Element) -> str | float | None:
    if (data := cell.find("Data")) is None:
        return None
    text, kind = "".join(data.itertext()), data.get(f"{_OFFICE}Type")
    if kind == "Number" and re.fullmatch(r"-?\d*\.?\d+(?:[eE][-+]?\d+)?", text):
        return float(text)
    return (text.removesuffix("T00:00:00.000") if kind == "DateTime" else text) or None
