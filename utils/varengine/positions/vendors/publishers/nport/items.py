"""The items of a filing, in which N/A stands for whatever a filer does not give."""

from datetime import date
from math import isfinite
from xml.etree.ElementTree import Element

from varengine.base.errors import InputError
from varengine.base.text import shorten


def text(element: Element, path: str, attribute: str = "") -> str:
    """Return an item, or one of its attributes; blank if it is not given."""
    if (found := element.find(path)) is None:
        return ""
    value = ((found.get(attribute) if attribute else found.text) or "").strip()
    return "" if value.upper() in ("N/A", "XXXX", "000000000") else value


def number(element: Element, path: str, attribute: str = "") -> float | None:
    if not (written := text(element, path, attribute)):
        return None
    try:
        if isfinite(value := float(written)):
            return value
    except ValueError:
        pass
    raise InputError(f"'{shorten(written)}' is not a number for {attribute or path}.")


def required(element: Element, path: str, attribute: str = "") -> float:
    if (value := number(element, path, attribute)) is None:
        raise InputError(f"it has no {attribute or path}. Add one.")
    return value


def day(element: Element, path: str) -> date | None:
    written = text(element, path)
    try:
        return date.fromisoformat(written) if written else None
    except ValueError:
        raise InputError(f"'{shorten(written)}' is not a date for {path}.") from None


def currency(element: Element) -> str:
    return text(element, "curCd") or text(element, "currencyConditional", "curCd")


def category(holding: Element, of: str) -> str:
    """`of` is asset or issuer."""
    return text(holding, f"{of}Cat") or text(holding, f"{of}Conditional", f"{of}Cat")
