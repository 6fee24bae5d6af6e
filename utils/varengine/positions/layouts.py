"""data_config's `layouts`: how a user describes a positions file that no vendor's reader knows."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any

from pydantic import (
    BeforeValidator,
    Discriminator,
    Field,
    TypeAdapter,
    ValidationInfo,
    field_validator,
    model_validator,
)

from varengine.base.text import listing, shorten, suggest
from varengine.config.document import SUFFIXES, read_document
from varengine.config.fields import MAPPING, MAX_NAME_LENGTH, SINGLE, File, Name, shape
from varengine.config.loading import validate
from varengine.positions.reader.columns import HEADERS
from varengine.positions.reader.layout import ROW_KINDS, ComputedColumn, Layout, RowRule
from varengine.tables.words import squeeze

UNDECIDED = "CHOOSE"
"""What a drafted layout has wherever only the user can tell."""
_MOST_REPEATS, _MOST_CHOICES = 4, 12
"""Matching takes up to (a cell's length) ** repeats * 2 ** choices steps."""

_Column = Annotated[
    Annotated[str | None, SINGLE] | Annotated[ComputedColumn, MAPPING],
    Discriminator(lambda value: "<mapping>" if shape(value) == "<mapping>" else "<single>"),
]


def _alternatives(pattern: str) -> Iterator[str]:
    """Those outside any group, with x for each escape and each set of characters."""
    bare = re.sub(r"\\.|\[\^?\]?(?:\\.|[^\]\\])*\]", "x", pattern, flags=re.DOTALL)
    depth = start = 0
    for index, mark in enumerate(bare + "|"):
        depth += (mark == "(") - (mark == ")")
        if mark == "|" and depth <= 0:
            yield bare[start:index].replace("(?", "(")
            start = index + 1


def _require_quick(pattern: str | None) -> str | None:
    """Python's matcher has no time limit, and takes years over (a+)+b on a line of a's."""
    for part in _alternatives(pattern or ""):
        if re.search(r"\)[*+{]", part):
            raise ValueError(
                "must not repeat a group, which can take for ever to match. Repeat single "
                "characters instead, as in [A-Z ]+."
            )
        repeats, choices = len(re.findall(r"[*+]|,\d*\}", part)), len(re.findall(r"[?(]", part))
        if repeats > _MOST_REPEATS or choices > _MOST_CHOICES:
            raise ValueError(
                f"must have at most {_MOST_REPEATS} repeats (* or +) and {_MOST_CHOICES} groups "
                "or options (?), or it can take for ever to match. Simplify it."
            )
    return pattern


class GivenRule(RowRule):
    """Says what the rows are that have a certain cell."""

    _is_quick = field_validator("matches")(_require_quick)

    @model_validator(mode="before")
    @classmethod
    def _is_decided(cls, given: Any) -> Any:
        if isinstance(given, dict) and given.get("kind") == UNDECIDED:
            raise ValueError(
                f"say what the rows with '{shorten(str(given.get('matches')))}' are. Replace "
                f"{UNDECIDED} with one of {', '.join(ROW_KINDS)}, or delete the rule."
            )
        return given


class GivenLayout(Layout):
    """How to tell a kind of positions file, and what its columns and rows mean."""

    name: Name = "your layout"
    """What `varengine check` calls it. Default: the name of its file."""
    headers: tuple[str, ...] = ()
    """A file has this layout if one row has all of these. Default: all those that it names."""
    columns: dict[str, _Column] = Field(default_factory=dict)
    """The header for a key of positions_columns, or null for none. Others are found as usual."""
    rows: tuple[GivenRule, ...] = ()
    """Of the rules that give a row a type, the first wins."""

    _is_quick = field_validator("title")(_require_quick)

    @field_validator("rows", mode="before")
    @classmethod
    def _may_be_blank(cls, rows: object) -> object:
        return () if rows is None else rows

    @field_validator("columns")
    @classmethod
    def _usable_columns(cls, columns: dict[str, _Column]) -> dict[str, _Column]:
        keys: dict[str, str] = {}
        for key, header in columns.items():
            if key not in HEADERS:
                hint = suggest(key, HEADERS) or f" The keys are {listing(list(HEADERS), 60)}."
                raise ValueError(f"{shorten(key)} is not a known key.{hint}")
            if header == UNDECIDED:
                raise ValueError(f"replace {UNDECIDED} with the header of the {key}'s column.")
            if isinstance(header, str) and keys.setdefault(squeeze(header, True), key) != key:
                other = keys[squeeze(header, True)]
                raise ValueError(f"{shorten(header)} is both the {other} and the {key}. Keep one.")
        return columns

    @model_validator(mode="after")
    def _with_headers(self) -> "GivenLayout":
        named = [rule.column for rule in self.rows]
        for column in filter(None, self.columns.values()):
            named += [column] if isinstance(column, str) else column.sum
        if not (self.headers or named):
            raise ValueError("no header is named. Add columns, such as {ticker: Titel}.")
        for header in (one for one in (*self.headers, *named) if not squeeze(one, True)):
            raise ValueError(
                f"the header '{shorten(header)}' has no letter or digit to be found by. Rename "
                "that column in the positions file."
            )
        return self.model_copy(update={"headers": self.headers or tuple(dict.fromkeys(named))})


def _read(given: object, info: ValidationInfo) -> object:
    """Files are read at once, so that a saved config has the layouts themselves."""
    items = given if isinstance(given, list | tuple) else [] if given is None else [given]
    layouts = []
    for number, item in enumerate(items, 1):
        if isinstance(item, str | Path):
            path = Path(TypeAdapter(File).validate_python(item, context=info.context))
            if path.suffix.lower() not in SUFFIXES:
                raise ValueError(f"must name a file that ends in {' or '.join(SUFFIXES)}.")
            document = {"name": path.name[:MAX_NAME_LENGTH]} | read_document(path)
            item = validate(GivenLayout, document, str(path))
        elif isinstance(item, dict) and len(items) > 1:
            item = {"name": f"your layout {number}"} | item
        layouts.append(item)
    return layouts


_Given = str | GivenLayout
Layouts = Annotated[
    tuple[GivenLayout, ...],
    BeforeValidator(_read, json_schema_input_type=_Given | list[_Given] | None),
]
