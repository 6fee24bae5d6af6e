"""Collects what the user is told of how a positions file was read."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass

from varengine.base.findings import Finding, note, warning
from varengine.base.text import listing


@dataclass(frozen=True)
class Remarks:
    """Appends findings about one file to a list, each beginning with the file's name."""

    source: str
    findings: list[Finding]

    def note(self, code: str, text: str) -> None:
        self.findings.append(note(code, f"{self.source}: {text}"))

    def note_once(self, code: str, text: str) -> None:
        if note(code, f"{self.source}: {text}") not in self.findings:
            self.note(code, text)

    def warn(self, code: str, text: str) -> None:
        self.findings.append(warning(code, f"{self.source}: {text}"))

    def on_rows(self, code: str, remarks: Iterable[tuple[str, str, bool]]) -> None:
        """Say each thing once, given each row's name, a text with {} for it, and any doubt."""
        names = defaultdict(list)
        for name, template, doubtful in remarks:
            names[template, doubtful].append(name)
        for (template, doubtful), named in names.items():
            say = self.warn if doubtful else self.note
            say(code, template.format(listing(list(dict.fromkeys(named)), 5)))
