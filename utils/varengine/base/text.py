"""Wording shared by messages and reports, and the decoding of users' text files."""

import codecs
import difflib
import re
import unicodedata
from collections.abc import Iterable, Sequence

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)} | {0x3000: 32, 0xFFE5: 0xA5}


def decode(data: bytes, code_page: str | None = None) -> tuple[str, str]:
    """The text, and the encoding that read it: the marked one, else UTF-8, else a code page."""
    marked = next((name for mark, name in _BYTE_ORDER_MARKS if data.startswith(mark)), None)
    head = data[:200]
    if not marked and head.count(0) > len(head) // 4:
        marked = "utf-16-be" if head[::2].count(0) > head[1::2].count(0) else "utf-16-le"
    if marked:
        return data.decode(marked).lstrip("\ufeff"), marked
    try:
        return data.decode("utf-8"), "utf-8"
    except UnicodeDecodeError:
        text = data.decode("utf-8", errors="replace")
        if len(re.findall(r"[^\x00-\x7f]", text)) > 2 * text.count("\ufffd") and not code_page:
            return text, "utf-8"
        return data.decode(code_page or "cp1252", errors="replace"), code_page or "cp1252"


def half_width(text: str) -> str:
    """With ASCII for the full-width digits, letters and signs of East Asian keyboards."""
    return text if text.isascii() else text.translate(_FULL_WIDTH)


def name_key(name: str) -> str:
    """Tickers and book names match whatever their letter case and spacing."""
    return " ".join(unicodedata.normalize("NFKC", name).split()).upper()


def suggest(word: str, known: Iterable[str]) -> str:
    """' Did you mean X?' when a known word is close, else nothing."""
    spellings = {name.casefold(): name for name in known}
    close = difflib.get_close_matches(word.casefold(), spellings, n=1)
    return f" Did you mean {spellings[close[0]]}?" if close else ""


def listing(items: Sequence[object], most: int = 8) -> str:
    """'A, B and C', or 'A, B and 7 more' for a long list."""
    words = [str(item) for item in items[:most]]
    if len(items) > most:
        words.append(f"{len(items) - most:,} more")
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def shorten(text: str, most: int = 60) -> str:
    return text if len(text) <= most else text[: most - 3] + "..."


def plural(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def percent(level: float) -> str:
    """0.975 as '97.5%'."""
    return f"{level * 100:.6g}%"


def tenor_name(years: float) -> str:
    """0.25 as '3M', and 10 as '10Y'."""
    if years < 0.08:
        return f"{years * 365:.0f}D"
    return f"{years * 12:.4g}M" if years < 1 else f"{years:.4g}Y"


def file_names(names: Iterable[str], taken: Iterable[str] = ()) -> dict[str, str]:
    """A harmless, distinct file name for each of users' names, even where case is ignored."""
    used = {name.lower() for name in taken} | {"con", "prn", "aux", "nul"}
    used |= {f"{port}{digit}" for port in ("com", "lpt") for digit in range(10)}
    chosen = {}
    for name in names:
        stem = candidate = re.sub(r"[^A-Za-z0-9_-]+", "_", name).strip("_-")[:60] or "unnamed"
        number = 1
        while candidate.lower() in used:
            number += 1
            candidate = f"{stem}_{number}"
        used.add(candidate.lower())
        chosen[name] = candidate
    return chosen
