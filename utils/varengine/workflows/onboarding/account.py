"""What is proposed for an export, and what was made of its rows."""

from dataclasses import dataclass
from datetime import date
from typing import Any, NamedTuple

import pandas as pd

from varengine.base.findings import Finding, notes_of, warnings_of


class LeftOut(NamedTuple):
    """A row that went under `exclude`."""

    location: str
    name: str
    reason: str
    value: float | None = None
    """The file's own."""


@dataclass(frozen=True)
class Proposal:
    """Two configs for an export, with the book that they give and what is still needed."""

    data_config: dict[str, Any]
    """Its paths are absolute."""
    param_config: dict[str, Any]
    book: pd.DataFrame
    """position, type, quantity and value. With no prices read, a value is the export's or blank."""
    valued_on: date | None
    """None if no prices were read."""
    findings: tuple[Finding, ...]
    """The gravest warning first."""
    left_out: tuple[LeftOut, ...]
    needed: tuple[str, ...]
    """What only the user can supply."""
    runs: bool
    """False if the configs are known not to run until `needed` is seen to."""
    assumed: tuple[Finding, ...] = ()
    """The warnings about what the configs assume, which a run of them does not repeat."""

    covers: str = ""
    """The share of the book that its VaR will cover, as a sentence, if it was valued."""
    controls: tuple[str, ...] = ()
    """The controls that are set, and a line for each that had to be loose."""
    hosts: tuple[str, ...] = ()
    """A line for each publisher that a run asks."""
    identified: tuple[str, ...] = ()
    """The evidence for each entry of `identifiers`."""
    read_as: str = ""
    """Whose file the export was taken for, as a sentence."""

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(warnings_of(self.findings))

    @property
    def notes(self) -> tuple[str, ...]:
        return tuple(notes_of(self.findings))
