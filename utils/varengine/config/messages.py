"""Turns pydantic's errors into sentences that name the key, the value and the fix."""

import json
import re
from collections.abc import Iterator, Sequence
from typing import get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from varengine.base.text import listing, shorten, suggest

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
    return [_sentence(_without_secrets(problem), root) for problem in error.errors()]


def _without_secrets(problem: ErrorDetails) -> ErrorDetails:
    """Under alerts, anything but a plain word may be a URL with a password, however misplaced."""
    if problem["loc"][:1] != ("alerts",):
        return problem

    def is_word(part: object) -> bool:
        return bool(re.fullmatch(r"[\w ,]{0,30}", str(part)))

    hidden = problem.copy()
    hidden["loc"] = tuple(part if is_word(part) else "..." for part in problem["loc"])
    if "on" not in problem["loc"] or not is_word(problem["input"]):
        hidden["input"] = "..."
    return hidden


def _sentence(problem: ErrorDetails, root: type[BaseModel]) -> str:
    location, kind, context = problem["loc"], problem["type"], problem.get("ctx", {})
    key, value = _key(location), problem["input"]
    if kind in ("extra_forbidden", "invalid_key"):
        section, siblings = _section_at(root, location[:-1])
        if owners := [other for other in siblings if location[-1] in other.model_fields]:
            tag = next(iter(section.model_fields))
            return (
                f"{key} is not a known key for the {tag} {_names([section])}. Remove it, or set "
                f"{tag} to {_names(owners)}."
            )
        known = [field.alias or name for name, field in section.model_fields.items()]
        hint = suggest(str(location[-1]), known) or f" The keys here are {listing(known, 40)}."
        return f"{shorten(key)} is not a known key.{hint}"
    if kind == "missing":
        return f"{key} is missing. Add it."
    if kind in ("too_long", "too_short"):
        count = f"{key} lists {context['actual_length'] or len(value):,}, but must list at"
        if kind == "too_long":
            return f"{count} most {context['max_length']:,}. Remove some."
        return f"{count} least {context['min_length']:,}. Add some."
    if kind == "union_tag_invalid":
        known = re.findall(r"\w+", context["expected_tags"])
        given, tag = context["tag"].strip("<>"), context["discriminator"].strip("()")
        return (
            f"{key}.{tag} is {shorten(given) or 'missing'}, but must be one of "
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


def _tags(section: type[BaseModel]) -> tuple[str, ...]:
    """The choices of a tagged union have their tag as the first field."""
    return get_args(next(iter(section.model_fields.values())).annotation)


def _names(sections: Sequence[type[BaseModel]]) -> str:
    return " or ".join(name for section in sections for name in _tags(section))


def _section_at(
    root: type[BaseModel], location: Sequence[int | str]
) -> tuple[type[BaseModel], list[type[BaseModel]]]:
    """The section, and the others that its tag could have chosen."""
    section, choices = root, [root]
    for part in location:
        tagged = [c for c in choices if len(choices) > 1 and part == f"<{'|'.join(_tags(c))}>"]
        if tagged:
            section = tagged[0]
        elif part in section.model_fields:
            found = _sections(section.model_fields[str(part)].annotation)
            choices = list(dict.fromkeys(found)) or choices
            section = choices[0]
    return section, [choice for choice in choices if choice is not section]
