"""Turns pydantic's errors into sentences that name the key, the value and the fix."""

import json
from collections.abc import Iterator, Sequence
from typing import get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from varengine.text import listing, shorten, suggest

_DEMANDS = {
    "bool": "must be 1 or 0 (true or false).",
    "int": "must be a whole number.",
    "float": "must be a number, with a decimal point and no separators.",
    "finite": "must be a finite number.",
    "string": "must be text. Put it in quotes.",
    "tuple": "must be a list, in [square brackets].",
    "list": "must be a list, in [square brackets].",
    "dict": "must be a section of keys and values.",
    "model": "must be a section of keys and values.",
}
_BOUNDS = {"gt": "above", "ge": "at least", "lt": "below", "le": "at most"}


def explain(error: ValidationError, root: type[BaseModel]) -> list[str]:
    """One sentence for each problem."""
    return [_sentence(problem, root) for problem in error.errors()]


def _sentence(problem: ErrorDetails, root: type[BaseModel]) -> str:
    location, kind, context = problem["loc"], problem["type"], problem.get("ctx", {})
    key, value = _key(location), problem["input"]
    if kind in ("extra_forbidden", "invalid_key"):
        known = _known_keys(root, location[:-1])
        hint = suggest(str(location[-1]), known) or f" The keys here are {listing(known, 40)}."
        return f"{shorten(key)} is not a known key.{hint}"
    if kind == "missing":
        return f"{key} is missing. Add it."
    if kind == "union_tag_invalid":
        known = [tag.strip("'<> ") for tag in context["expected_tags"].split(",")]
        given = context["tag"].strip("<>")
        return (
            f"{key}.method is {shorten(given) or 'missing'}, but must be one of "
            f"{', '.join(known)}.{suggest(given, known)}"
        )
    if kind == "value_error":
        demand = str(context["error"])
        if not demand.startswith("must"):
            return f"{key}: {demand}" if key else demand
    elif kind == "literal_error":
        choices = context["expected"].replace("'", "")
        demand = f"must be {choices}.{suggest(str(value), choices.replace(',', '').split())}"
    elif bound := next((name for name in _BOUNDS if name in context), None):
        demand = f"must be {_BOUNDS[bound]} {float(context[bound]):,.10g}."
    else:
        plain = problem["msg"].replace("Input should", "must") + "."
        demand = _DEMANDS.get(kind.split("_")[0], plain)
    shown = shorten(json.dumps(value, default=str, skipkeys=True))
    return f"{key} is {shown}, but {demand}"


def _key(location: Sequence[int | str]) -> str:
    parts = (
        f"[{part}]" if isinstance(part, int) else f".{part}"
        for part in location
        if not str(part).startswith(("<", "[key]"))
    )
    return "".join(parts).lstrip(".")


def _sections(annotation: object) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from _sections(argument)


def _known_keys(root: type[BaseModel], location: Sequence[int | str]) -> list[str]:
    sections = [root]
    for part in location:
        if part in sections[0].model_fields:
            sections = list(_sections(sections[0].model_fields[str(part)].annotation))
        elif len(sections) > 1 and isinstance(part, str):
            sections = [s for s in sections if f"<{s.model_fields['method'].default}>" == part]
    return [field.alias or name for name, field in sections[0].model_fields.items()]
