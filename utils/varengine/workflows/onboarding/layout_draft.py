"""Drafts a layout, as commented YAML, for a file that the reader does not know."""

import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from varengine.base.errors import InputError
from varengine.base.text import listing, plural, shorten
from varengine.positions.data_config import DataConfig
from varengine.positions.exports.export import Export, read_export
from varengine.positions.exports.layout_use import any_table
from varengine.positions.exports.snapshots import _files
from varengine.positions.layouts import UNDECIDED
from varengine.positions.reader.columns import STATED_SIDES, TYPE_WORDS, find_columns
from varengine.positions.reader.layout import ROW_KINDS
from varengine.tables.table import Table
from varengine.tables.words import squeeze
from varengine.workflows.onboarding.column_guesses import (
    Guess,
    filled,
    guess_columns,
    is_word,
    nameable,
)
from varengine.workflows.onboarding.market_files import absolute

_OF_ITS_KIND = re.compile(r"\b(type|side|kind|layouts?|total|cash|no ticker)\b")
"""Found in a row's problem if a rule could settle it, as none can a bad number."""
_ASKED = re.compile(r'positions_columns to \{"(\w+)": "(.*?)"\}', re.DOTALL)
_MOST_RULES, _MOST_WORDS = 30, 6
"""A column with more words than that is no column of kinds."""


class LayoutDraft(NamedTuple):
    """The text of a layout's file, and why it is needed."""

    text: str
    reason: str


def draft_layout(positions: Sequence[str]) -> LayoutDraft | None:
    """Draft a layout for the last of these files. None if it needs none, or none would help."""
    try:
        config = DataConfig.load({"positions": absolute(positions[-1])})
        path = _files(config.position_files[0], config)[-1]
        try:
            return _for_rows(read_export(path, config))
        except InputError as error:
            if "positions_columns" not in str(error):
                return None
            return _for_columns(any_table(path, config), path, str(error))
    except InputError:
        return None


def _quoted(text: str) -> str:
    """As one line of YAML, which is also safe in a comment."""
    text = text.replace("\\", "\\\\").replace('"', '\\"')
    return '"' + "".join(c if c.isprintable() else f"\\U{ord(c):08x}" for c in text) + '"'


def _header(table: Table, index: int) -> str:
    return _quoted(table.head[-1][index].replace("|", " "))


def _rule(table: Table, index: int, word: str, kind: str = UNDECIDED) -> str:
    pattern = _quoted(re.sub(r"[\\.^$*+?{}\[\]|()]", r"\\\g<0>", word))
    return f"- {{column: {_header(table, index)}, matches: {pattern}, kind: {kind}}}"


def _for_columns(table: Table, path: Path, error: str) -> LayoutDraft:
    titles = table.head[-1]
    known = find_columns(titles, {})
    guesses = guess_columns(table, {k: i for k, i in known.items() if i in nameable(table)})
    reason = f"{table.source}: its headers do not say which columns hold the ticker and the size."
    if (asked := _ASKED.search(error)) and asked[2] in titles:
        guesses = {k: one for k, one in guesses.items() if titles[one.column] != asked[2]}
        guesses[asked[1]] = Guess(titles.index(asked[2]), "by its cells. If it is not, write null")
        reason = f"{table.source}: the column {shorten(asked[2])} may give the {asked[1]}."
    elif "no table was found" not in error:
        reason = error
    columns = [f"{key}: {_header(table, i)}  # Check: {why}" for key, (i, why) in guesses.items()]
    if "ticker" not in guesses:
        columns.append(f"ticker: {UNDECIDED}")
    if guesses.keys().isdisjoint(("quantity", "value", "weight")):
        columns.append(f"quantity: {UNDECIDED}  # Or, in its place, value or weight")
    indices = {key: guess.column for key, guess in guesses.items()}
    rules = _rules(table, indices, _odd_rows(table, indices), columns)
    return LayoutDraft(_text(table, columns, rules, indices), reason)


def _odd_rows(table: Table, indices: Mapping[str, int]) -> list[int]:
    """Those with a number, and an unknown type or side, or no ticker or no quantity."""

    def is_odd(cells: Sequence[str]) -> bool:
        needed = (cells[indices[key]] for key in ("ticker", "quantity") if key in indices)
        unknown = bool(_with_unknown_words(cells, indices))
        return not all(map(is_word, cells)) and (unknown or not all(needed))

    return [row for row in range(len(table.row_numbers)) if is_odd(table.row(row))]


def _with_unknown_words(cells: Sequence[str], indices: Mapping[str, int]) -> list[str]:
    """The keys of the columns in which this row has one."""
    return [
        key
        for key, known in (("side", STATED_SIDES), ("type", TYPE_WORDS))
        if key in indices and cells[indices[key]] and squeeze(cells[indices[key]]) not in known
    ]


def _for_rows(export: Export) -> LayoutDraft | None:
    problems = ((e.row, e.problem.partition(" Or add ")[0]) for e in export.entries)
    unsure = {number for number, problem in problems if _OF_ITS_KIND.search(problem)}
    # A layout would take the place of all that a vendor's reader does.
    if export.vendor or not (unsure and export.table):
        return None
    table = export.table
    indices = find_columns(table.head[-1], table.chosen)
    named = [key for key in ("ticker", "quantity", "value", "weight") if key in indices]
    columns = [f"{key}: {_header(table, indices[key])}" for key in named]
    rows = [row for row, number in enumerate(table.row_numbers.tolist()) if number in unsure]
    if not (rules := _rules(table, indices, rows, columns)):
        return None
    reason = f"{table.source}: it is not clear what to make of {plural(len(rows), 'row')}."
    return LayoutDraft(_text(table, columns, rules, indices), reason)


def _rules(
    table: Table, indices: Mapping[str, int], rows: Sequence[int], columns: list[str]
) -> list[str]:
    """A rule for each word that marks these rows. `columns` loses a side that rules replace."""
    rules, usable = [], nameable(table)
    for cells in map(table.row, rows):
        keys = _with_unknown_words(cells, indices)
        if "side" in keys:
            columns[:] = [line for line in columns if not line.startswith("side:")]
            columns.append("side: null  # The rules below say which rows are short")
            for word in dict.fromkeys(filled(table, indices["side"])):
                if (sign := STATED_SIDES.get(squeeze(word))) != 1:
                    rule = _rule(table, indices["side"], word, "short" if sign else UNDECIDED)
                    rules.append(f"{rule}  # If it means long, delete this line")
        if "type" in keys:
            rules.append(_rule(table, indices["type"], cells[indices["type"]]))
        if keys:
            continue
        first = [indices[key] for key in ("ticker", "label") if key in indices]
        worded = (i for i in (*first, *usable) if i in usable and cells[i] and is_word(cells[i]))
        if (index := next(worded, indices.get("ticker"))) is not None:
            rules.append(_rule(table, index, cells[index]))
    return list(dict.fromkeys(rules))[:_MOST_RULES]


def _offers(table: Table, indices: Mapping[str, int]) -> Iterator[str]:
    """An unread column of a few words may be all that tells a short from a long."""
    for index in (index for index in nameable(table) if index not in indices.values()):
        words = list(dict.fromkeys(filled(table, index)))
        if not 1 < len(words) <= _MOST_WORDS or re.search(r"\d", "".join(words)):
            continue
        rules = [_rule(table, index, word) for word in words]
        if len(words) == 2 and "side" not in indices:
            yield "# Check: these may be long and short. Delete each line that is neither short"
            yield "# nor of another kind."
            yield from rules
        else:
            yield "# Check: if one of these marks shorts, cash or totals, remove its first #."
            yield from (f"# {rule}" for rule in rules)


def _text(
    table: Table, columns: Sequence[str], rules: Sequence[str], indices: Mapping[str, int]
) -> str:
    lines = [
        f"# A layout for {_quoted(Path(table.source).name)}, drafted by `varengine init`.",
        f"# Confirm each line marked Check, and replace each {UNDECIDED}. See docs/layouts.md.",
        "#",
        "# The file's headers, with their first cells:",
    ]
    for index, title in enumerate(table.head[-1][: len(table.columns)]):
        cells = [_quoted(shorten(text, 24)) for text in dict.fromkeys(filled(table, index))][:3]
        fix = "" if index in nameable(table) else " (to use it, give it a header of its own)"
        lines += [f"#   {_quoted(title)}: {', '.join(cells)}{fix}"] if title or cells else []
    lines += ["", "columns:", *(f"  {line}" for line in columns), ""]
    lines += [
        "# Other rows are read as usual: a ticker with a positive size is a long stock.",
        f"# The kinds are {listing(ROW_KINDS, 40)}.",
        "rows:",
        *(f"  {line}" for line in (*rules, *_offers(table, indices))),
    ]
    return "\n".join(lines) + "\n"
