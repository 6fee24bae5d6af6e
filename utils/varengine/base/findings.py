"""What a run has to say beside its numbers: notes, and warnings that know their size."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import date
from math import inf
from typing import Literal, Self

Severity = Literal["note", "warning", "critical"]


@dataclass(frozen=True)
class Finding:
    """One note or warning. Code tells findings apart by `code`, and never by their text."""

    code: str
    """The stable name of its kind, such as "stale-prices"."""
    severity: Severity
    text: str
    effect: float | None = None
    """How far it may move the last VaR, in the base currency. None where that is not known."""
    until: date | None = None
    """The last date that it is about. Before the last forecast's window, it becomes a note."""

    @property
    def is_note(self) -> bool:
        return self.severity == "note"

    def as_note(self) -> Self:
        """Return the same finding as a note."""
        return replace(self, severity="note")

    def prefixed(self, words: str) -> Self:
        """Return the same finding with `words` before its text."""
        return replace(self, text=words + self.text)


def note(code: str, text: str) -> Finding:
    """Say how something was read or done, where there is no reason to doubt it."""
    return Finding(code, "note", text)


def warning(
    code: str, text: str, *, effect: float | None = None, until: date | None = None
) -> Finding:
    """Say that a number may be off. Only the size of `effect` is kept, not its sign."""
    return Finding(code, "warning", text, None if effect is None else abs(float(effect)), until)


def critical(code: str, text: str) -> Finding:
    """Say that the book itself may be wrong, or a test is missing. It outranks any effect."""
    return Finding(code, "critical", text)


def distinct(findings: Iterable[Finding]) -> tuple[Finding, ...]:
    """Keep the first warning, and the first note, of each text."""
    first: dict[tuple[bool, str], Finding] = {}
    for one in findings:
        first.setdefault((one.is_note, one.text), one)
    return tuple(first.values())


def ranked(findings: Iterable[Finding], unknown: float = 0.0) -> tuple[Finding, ...]:
    """Put the critical first, then warnings by falling effect, then notes. Ties keep their order.

    `unknown` is the effect, in the base currency, at which a warning that states none is ranked.
    """

    def size(one: Finding) -> float:
        if one.severity == "critical":
            return inf
        return unknown if one.effect is None else one.effect

    found = distinct(findings)
    warnings = sorted((one for one in found if not one.is_note), key=lambda one: -size(one))
    return (*warnings, *(one for one in found if one.is_note))


def warnings_of(findings: Iterable[Finding]) -> list[str]:
    """Return the texts of the warnings, critical or not, in the order given."""
    return [one.text for one in findings if not one.is_note]


def notes_of(findings: Iterable[Finding]) -> list[str]:
    """Return the texts of the notes, in the order given."""
    return [one.text for one in findings if one.is_note]
