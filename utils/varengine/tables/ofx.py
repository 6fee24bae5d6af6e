"""Open Financial Exchange files, in SGML (versions 1.x) or XML (2.x), as a tree of elements.

No library is used: ofxtools is under the GPL, and ofxparse, last released in 2021, drops a
position's side and currency and the terms of options and bonds.
"""

import re
from html import unescape
from xml.etree.ElementTree import Element, SubElement

from varengine.tables.table import Unreadable
from varengine.tables.xml import MAX_ELEMENTS

_TOKEN = re.compile(
    r"<!--.*?(?:-->|\Z)|<!\[CDATA\[(?P<literal>.*?)(?:\]\]>|\Z)"
    r"|<(?P<end>/?)(?P<tag>[A-Za-z][\w.]*)\s*(?P<empty>/?)>|(?P<text>[^<]+|<)",
    re.DOTALL,
)
_ENTITY = re.compile(r"&#?\w+;")
_DEEPEST = 30
"""The specification nests about ten deep."""
_DAMAGED = "is a damaged or unfinished OFX file ({}). Download it again."


def parse_ofx(text: str) -> Element:
    """Return the element OFX, with all tags in capitals. No declared entity is expanded.

    >>> root = parse_ofx("<OFX><SECID><MEMO><UNIQUEID>A&amp;B</SECID></OFX>")
    >>> root.findtext("SECID/UNIQUEID")
    'A&B'
    """
    if text.count("<") > 2 * MAX_ELEMENTS:
        raise Unreadable(f"is OFX with more than {MAX_ELEMENTS:,} elements. Export a shorter span.")
    starts = [match.start() for match in re.finditer("<OFX>", text, re.IGNORECASE)]
    if len(starts) > 1:
        raise Unreadable("holds several OFX documents. Keep each in a file of its own.")
    if not starts:
        raise Unreadable(_DAMAGED.format("it has no <OFX>"))
    tokens = list(_TOKEN.finditer(text, starts[0]))
    document = Element("")
    groups, latest, closed = [document], None, _closed(tokens)
    for index, token in enumerate(tokens):
        tag = (token["tag"] or "").upper()
        if tag and token["end"]:
            latest = None
            if groups[-1].tag == tag:
                groups.pop()
        elif tag:
            latest = SubElement(groups[-1], tag)
            if index in closed:
                groups.append(latest)
            if len(groups) > _DEEPEST:
                raise Unreadable(_DAMAGED.format("its elements nest too deeply"))
        elif latest is not None:
            plain = _ENTITY.sub(lambda entity: unescape(entity[0]), token["text"] or "")
            latest.text = (latest.text or "") + (token["literal"] or plain)
    if 0 not in closed:
        raise Unreadable(_DAMAGED.format("it does not end with </OFX>"))
    for element in document.iter():
        element.text = " ".join((element.text or "").split())
    return document[0]


def _closed(tokens: list[re.Match[str]]) -> set[int]:
    """The start tags that have an end tag. In SGML only a group of elements needs one."""
    waiting: list[tuple[str, int]] = []
    closed = set()
    for index, token in enumerate(tokens):
        if not token["tag"] or token["empty"]:
            continue
        tag = token["tag"].upper()
        if not token["end"]:
            waiting.append((tag, index))
            continue
        while waiting and waiting[-1][0] != tag:
            waiting.pop()
        if not waiting:
            raise Unreadable(_DAMAGED.format(f"</{tag[:30]}> closes nothing"))
        closed.add(waiting.pop()[1])
    return closed
