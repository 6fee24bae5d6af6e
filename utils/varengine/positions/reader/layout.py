"""A file's layout as plain data: a simple vendor's, or one that a user writes in YAML."""

import re
from collections.abc import Sequence
from typing import Literal

from pydantic import Field, field_validator

from varengine.base.text import listing, suggest
from varengine.config.fields import Section
from varengine.instruments.registry import TYPES
from varengine.tables.table import Row
from varengine.tables.words import squeeze

UNITS = {"pence": 0.01, "cents": 0.01, "thousands": 1e3, "millions": 1e6}
ROW_KINDS = ("skip", "short", *TYPES)


def index_of(header: str, titles: Row) -> int | None:
    """Return a header's column, whatever its case and punctuation. `A|B` is A, or else B.

    Qty also finds Qty (Quantity), unless a column is called just Qty.
    """
    for name in header.split("|"):
        for keep_unit in (True, False):
            found = [squeeze(title, keep_unit) for title in titles]
            if (word := squeeze(name, True)) and word in found:
                return found.index(word)
    return None


def _pattern(text: str | None) -> str | None:
    try:
        re.compile(text or "")
    except re.error as error:
        raise ValueError(f"is not a regular expression ({error})") from None
    return text


class ComputedColumn(Section):
    """Numbers that are the sum of several columns, or are written in another unit."""

    sum: tuple[str, ...] = Field(min_length=1)
    """The headers of the columns to add up: one, if only the unit differs."""
    unit: Literal["pence", "cents", "thousands", "millions"] | None = None
    """That of the cells."""


class RowRule(Section):
    """Says what the rows are that have a certain cell."""

    column: str
    """The header of the column to look in."""
    matches: str
    """A regular expression for the whole cell, in any case."""
    kind: str
    """skip, short, or a type of position, such as cash."""

    _is_pattern = field_validator("matches")(_pattern)

    @field_validator("kind")
    @classmethod
    def _is_kind(cls, kind: str) -> str:
        if kind not in ROW_KINDS:
            raise ValueError(f"must be one of {', '.join(ROW_KINDS)}.{suggest(kind, ROW_KINDS)}")
        return kind


class Layout(Section):
    """How to tell a kind of positions file, and what its columns and rows mean."""

    name: str = ""
    """What `varengine check` calls it."""
    headers: tuple[str, ...] = Field(min_length=1)
    """A file has this layout if one row has all of these. `A|B` is either."""
    title: str | None = None
    """A regular expression that must also be found in a line above the headers."""
    columns: dict[str, str | ComputedColumn | None] = Field(default_factory=dict)
    """The header for a key of positions_columns, or null for none. Others are found as usual."""
    rows: tuple[RowRule, ...] = ()
    """Of the rules that give a row a type, the first wins."""

    _is_pattern = field_validator("title")(_pattern)

    def fits(self, head: Sequence[Row]) -> bool:
        """Say whether these lines, of which the last is the header, are of this layout."""
        if any(index_of(header, head[-1]) is None for header in self.headers):
            return False
        lines = (" ".join(filter(None, row)) for row in head[:-1])
        return not self.title or any(re.search(self.title, line, re.IGNORECASE) for line in lines)

    def named(self, titles: Row) -> dict[str, str | None]:
        """Return, for each key that it maps, the first of these headers that it reads."""
        firsts = {k: c if isinstance(c, str) else c.sum[0] for k, c in self.columns.items() if c}
        indices = {key: index_of(header, titles) for key, header in firsts.items()}
        return {key: titles[index] for key, index in indices.items() if index is not None}

    def lacking(self, titles: Row) -> str:
        """Return a list, in words, of the headers that it names and a file does not have."""
        named = [rule.column for rule in self.rows]
        for column in filter(None, self.columns.values()):
            named += [column] if isinstance(column, str) else column.sum
        absent = [header for header in dict.fromkeys(named) if index_of(header, titles) is None]
        return listing(absent) if absent else ""
