"""The times of day that go with a column of dates."""

import re

import numpy as np

from varengine.base.arrays import FloatArray
from varengine.tables.table import Cells

DAY = 86_400
"""In seconds."""
_CLOCK = re.compile(
    r"(?:T|\s|(?<=\d{4}):)(\d\d?):(\d\d)(?::(\d\d(?:\.\d+)?))?\s*(?:([ap])\.?m)?", re.IGNORECASE
)
_SERIAL = re.compile(r"[1-7]\d{4}[.,](\d+)")
_UNIX = re.compile(r"\d{9,19}(?:\.\d+)?|\d\.\d+e\+1[78]")
_COMPACT = re.compile(r"(?:19|20)\d\d[01]\d[0-3]\d([0-2]\d)([0-5]\d)([0-5]\d)?")


def unix_seconds(text: str) -> float | None:
    """Since 1970 in UTC. The size tells seconds from milli-, micro- and nanoseconds."""
    if not _UNIX.fullmatch(text) or _COMPACT.fullmatch(text):
        return None
    readings = (float(text) / 1000**power for power in range(4))
    return next((seconds for seconds in readings if 1e8 <= seconds < 2e9), None)


def is_clock(cells: Cells) -> bool:
    """Tell whether a column holds times of day with no date."""
    texts = [text for text in cells.first(12) if text]
    return bool(texts) and all(_CLOCK.fullmatch(f" {text}") for text in texts)


def read_times(cells: Cells) -> FloatArray | None:
    """Return each cell's seconds after midnight, by its own clock, or None if all are zero."""
    seconds = cells.seconds
    if cells.dates is None and any(map(_has_time, cells.first(400))):
        texts, which = cells.distinct()
        seconds = np.array(list(map(_seconds, texts)))[which]
    return seconds if seconds is not None and seconds.any() else None


def _has_time(text: str) -> bool:
    return bool(_CLOCK.search(f" {text}") or _SERIAL.fullmatch(text) or _UNIX.fullmatch(text))


def _seconds(text: str) -> float:
    if (seconds := unix_seconds(text)) is not None:
        return seconds % DAY
    if match := _COMPACT.fullmatch(text):
        return 3600 * int(match[1]) + 60 * int(match[2]) + int(match[3] or 0)
    if match := _CLOCK.search(f" {text}"):
        hour = int(match[1])
        if match[4]:
            hour = hour % 12 + 12 * (match[4].lower() == "p")
        return 3600 * hour + 60 * int(match[2]) + float(match[3] or 0)
    match = _SERIAL.fullmatch(text)
    return round(float(f"0.{match[1]}") * DAY) if match else 0.0
