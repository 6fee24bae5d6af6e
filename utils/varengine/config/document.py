"""Reads a JSON or YAML file into plain values, within stated limits."""

import json
import re
from collections import Counter
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from varengine.base.errors import InputError
from varengine.base.text import decode

SUFFIXES = (".json", ".yaml", ".yml")
MAX_BYTES = 2_000_000
MAX_DEPTH = 20
MAX_ALIASES = 1_000
MAX_VALUES = 500_000
"""These limits lie far beyond any real config, and stop YAML aliases from using up memory."""
_TOO_DEEP = f"is nested more than {MAX_DEPTH} levels deep. Flatten it."


def find_config(folder: Path, stem: str) -> Path:
    """Find the one config of this name in a folder, whichever format it has."""
    found = [path for suffix in SUFFIXES if (path := folder / (stem + suffix)).exists()]
    if len(found) > 1:
        raise InputError(
            f"{folder} holds both {found[0].name} and {found[1].name}. "
            f"Remove one, or choose with --{stem.replace('_', '-')}."
        )
    if not found:
        raise InputError(
            f"{folder / stem}.json does not exist. Run `varengine init` for starter configs, "
            f"or name yours with --{stem.replace('_', '-')}."
        )
    return found[0]


def read_document(path: Path) -> dict[str, Any]:
    """Return the mapping that a JSON or YAML file holds."""
    try:
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check the path.") from None
    if path.suffix.lower() not in SUFFIXES:
        raise InputError(f"{path}: a config's name must end in .json, .yaml or .yml.")
    try:
        if len(data) > MAX_BYTES:
            raise ValueError(
                f"is larger than {MAX_BYTES // 10**6} MB. Move long lists to a positions file."
            )
        text = decode(data)[0].replace("\u00a0", " ")
        document = _parse_json(text) if path.suffix.lower() == ".json" else _parse_yaml(text)
        _check_size(document)
    except RecursionError:
        raise InputError(f"{path}: {_TOO_DEEP}") from None
    except ValueError as error:
        raise InputError(f"{path}: {error}") from None
    if not isinstance(document, dict):
        raise InputError(f'{path}: must hold keys and values, such as {{"key": 1}}.')
    return document


def _refuse_repeats(keys: Iterable[object], where: str = "") -> None:
    for key, count in Counter(keys).items():
        if count > 1:
            raise ValueError(f"the key {key} is repeated{where}. Keep one of them.")


def _parse_json(text: str) -> object:
    def mapping(pairs: list[tuple[str, object]]) -> dict[str, object]:
        _refuse_repeats(key for key, _ in pairs)
        return dict(pairs)

    text = re.sub(r"\r\n?", "\n", text)
    try:
        return json.loads(text, object_pairs_hook=mapping)
    except json.JSONDecodeError as error:
        # An alert's URL may hold a password.
        masked = re.sub(r'(?<=://)[^"\s]*', lambda url: "*" * len(url[0]), text)
        near = masked[max(0, error.pos - 25) : error.pos + 25]
        raise ValueError(
            f"is not valid JSON at line {error.lineno}, column {error.colno}, near "
            f"'{' '.join(near.split())}': {error.msg}. Look for a missing or extra comma, bracket "
            "or straight double quote. For comments, use YAML."
        ) from None


def _parse_yaml(text: str) -> object:
    import yaml

    class Loader(yaml.SafeLoader):
        """Without YAML 1.1's guesses, which turn the tickers ON and 0700 into true and 448."""

        def flatten_mapping(self, node: yaml.MappingNode) -> None:
            if id(node) not in checked:
                checked.add(id(node))
                keys = (key.value for key, _ in node.value if isinstance(key, yaml.ScalarNode))
                _refuse_repeats(keys, f" in the section at line {node.start_mark.line + 1}")
            super().flatten_mapping(node)
            if len(node.value) > MAX_VALUES:
                raise ValueError("merges too many keys. Use fewer aliases.")

    checked: set[int] = set()
    Loader.yaml_implicit_resolvers = {}
    for tag, pattern in (
        ("null", r"~|null|Null|NULL|"),
        ("bool", r"true|True|TRUE|false|False|FALSE"),
        ("int", r"[-+]?(0|[1-9][0-9_]*)"),
        ("float", r"[-+]?((\d[\d_]*\.\d*|\.\d+)([eE][-+]?\d+)?|\d+[eE][-+]?\d+)"),
        ("merge", r"<<"),
    ):
        resolver = re.compile(f"(?:{pattern})$")
        Loader.add_implicit_resolver(f"tag:yaml.org,2002:{tag}", resolver, None)
    try:
        depth = aliases = 0
        for event in yaml.parse(text, Loader):
            depth += isinstance(event, yaml.CollectionStartEvent)
            depth -= isinstance(event, yaml.CollectionEndEvent)
            aliases += isinstance(event, yaml.AliasEvent)
            if depth > MAX_DEPTH:
                raise ValueError(_TOO_DEEP)
            if aliases > MAX_ALIASES:
                raise ValueError(f"has more than {MAX_ALIASES:,} aliases. Write the values out.")
        return yaml.load(text, Loader)
    except yaml.YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        where = f" at line {mark.line + 1}, column {mark.column + 1}" if mark else ""
        raise ValueError(
            f"is not valid YAML{where}: {getattr(error, 'problem', error)}. "
            "Indent with spaces, not tabs, and put quotes around text with special characters."
        ) from None


def _check_size(document: object) -> None:
    """Counts values as they would be expanded, since aliases multiply them."""
    level, values = [document], 0
    for _ in range(MAX_DEPTH + 1):
        below: list[object] = []
        for value in level:
            if isinstance(value, dict | list):
                values += len(value)
                if values > MAX_VALUES:
                    raise ValueError(
                        f"expands to more than {MAX_VALUES:,} values. Use fewer aliases."
                    )
                below.extend(value.values() if isinstance(value, dict) else value)
        if not below:
            return
        level = below
    raise ValueError(_TOO_DEEP)
