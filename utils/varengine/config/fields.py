"""The base class and the field types of every config section."""

import os
import re
from collections.abc import Mapping
from datetime import date, datetime
from pathlib import Path
from typing import Annotated, Any, Union

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Discriminator,
    Field,
    GetJsonSchemaHandler,
    Tag,
    ValidationInfo,
    WithJsonSchema,
)

from varengine.base.errors import InputError
from varengine.base.text import half_width
from varengine.config.descriptions import description
from varengine.config.sources import NAMED_SOURCES, SAMPLE

MAX_NAME_LENGTH = 100
MAX_AMOUNT = 1e18


class Section(BaseModel):
    """An immutable part of a config, which refuses keys that it does not know."""

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        allow_inf_nan=False,
        defer_build=True,
    )

    @classmethod
    def __get_pydantic_json_schema__(
        cls, core_schema: Any, handler: GetJsonSchemaHandler, /
    ) -> dict[str, Any]:
        """As `use_attribute_docstrings` does, but that reads our source at every start."""
        schema = handler(core_schema)
        properties = handler.resolve_ref_schema(schema).get("properties", {})
        for name, field in cls.model_fields.items():
            if (key := field.alias or name) in properties and (text := description(cls, name)):
                properties[key].setdefault("description", text)
        return schema


class Located(str):
    """Text that, if it is a path, is relative to its own folder and not to the config's."""

    folder: Path

    def __new__(cls, text: str, folder: Path = Path()) -> "Located":
        located = super().__new__(cls, text)
        located.folder = folder
        return located


def _number(value: object) -> object:
    if isinstance(value, bool):
        raise ValueError("must be a number.")
    return value


def _level(value: object) -> object:
    try:
        number = float(str(value).rstrip("% "))
    except ValueError:
        return _number(value)
    if 0.5 <= number < 1:
        return value
    if 0 < number < 0.5:
        raise ValueError(
            f"must be a confidence level, from 0.5 up to 1. Did you mean {1 - number:.10g}?"
        )
    hint = f" Did you mean {number / 100:.10g}?" if 50 <= number < 100 else ""
    raise ValueError(f"must lie between 0 and 1.{hint}")


def _day(value: object) -> date:
    if isinstance(value, datetime):
        return value.date()
    if isinstance(value, date):
        return value
    value = half_width(str(value))
    parts = re.fullmatch(r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)([ T]00:00(:00)?)?", str(value).strip())
    parts = parts or re.fullmatch(r"((?:19|20)\d\d)(\d\d)(\d\d)", str(value))
    try:
        if parts:
            return date(int(parts[1]), int(parts[2]), int(parts[3]))
    except ValueError:
        pass
    from varengine.tables.dates import spelled_date

    if day := spelled_date(value):
        return day
    raise ValueError("must be a real date, written year first, such as 2022-08-30.")


def _name(value: object) -> object:
    if isinstance(value, int) and not isinstance(value, bool):
        return str(value)
    if not isinstance(value, str):
        return value
    name = value.strip()
    if not 0 < len(name) <= MAX_NAME_LENGTH or re.search(r"[\x00-\x1f\ud800-\udfff]", name):
        raise ValueError(f"must be one line of 1 to {MAX_NAME_LENGTH} characters.")
    return name


def _path(value: object, info: ValidationInfo) -> object:
    if not isinstance(value, str | Path) or not str(value).strip() or "\0" in str(value):
        raise ValueError("must be the name of a file.")
    if isinstance(value, str) and value.strip().lower() == SAMPLE:
        return SAMPLE
    return str(_located(value, info))


def _located(value: str | Path, info: ValidationInfo) -> Path:
    folder: Path = (info.context or {}).get("folder", Path())
    folder = value.folder if isinstance(value, Located) else folder
    return (folder / os.path.expanduser(str(value).strip())).absolute()  # noqa: PTH111


def source_named(value: object, info: ValidationInfo) -> str | None:
    """Return the source that a setting names, unless the user has a file of that very name."""
    if not isinstance(value, str) or (name := value.strip().lower()) not in NAMED_SOURCES:
        return None
    return name if name == SAMPLE or not _located(value, info).is_file() else None


def _path_or_source(value: object, info: ValidationInfo) -> object:
    return source_named(value, info) or _path(value, info)


def _volatility(value: float) -> float:
    if not 0 < value <= 5:
        hint = f" Did you mean {value / 100:.10g}?" if 5 < value <= 500 else ""
        raise ValueError(f"must be a fraction above 0 and at most 5.{hint}")
    return value


def _rate(value: float) -> float:
    if not -0.2 <= value < 1:
        raise ValueError(f"must be a fraction for a year. Did you mean {value / 100:.10g}?")
    return value


def _currency(value: str) -> str:
    if not re.fullmatch(r"[A-Za-z]{3}", value.strip()):
        raise ValueError("must be a three-letter currency code, such as USD, or GBp for pence.")
    # GBp and ZAc differ from GBP and ZAC by letter case alone.
    return value.strip() if value.strip() in ("GBp", "ZAc") else value.strip().upper()


def _tenor(value: object) -> float:
    match = re.fullmatch(r"(\d*\.?\d+) ?([dwmy]?)[a-z]*", str(value).strip().lower())
    if not match or not float(match[1]):
        raise ValueError("must be a tenor, such as 3M, 10Y or 0.25.")
    return float(match[1]) / {"d": 365, "w": 365 / 7, "m": 12}.get(match[2], 1)


def _lower(value: object) -> object:
    return value.strip().lower() if isinstance(value, str) else value


def shape(value: object) -> str:
    """Name the branch of a union that a value takes, so that only its errors are shown."""
    if isinstance(value, dict | BaseModel):
        return "<mapping>"
    if isinstance(value, list | tuple):
        return "<list>"
    return "<single>"


def number_or_text(value: Any) -> str:
    """Name the branch as `shape` does, for a key that takes a number or a word."""
    try:
        float(value)
    except (TypeError, ValueError):
        return "<text>"
    return "<number>"


SINGLE, LIST, MAPPING = Tag("<single>"), Tag("<list>"), Tag("<mapping>")
NUMBER, TEXT = Tag("<number>"), Tag("<text>")
ANY_CASE = BeforeValidator(_lower)
NOT_BOOLEAN = BeforeValidator(_number)

Number = Annotated[float, NOT_BOOLEAN]
Whole = Annotated[int, NOT_BOOLEAN]
Amount = Annotated[float, Field(ge=-MAX_AMOUNT, le=MAX_AMOUNT), NOT_BOOLEAN]
Positive = Annotated[float, Field(gt=0, le=MAX_AMOUNT), NOT_BOOLEAN]
Decay = Annotated[float, Field(gt=0, le=1), NOT_BOOLEAN]
Level = Annotated[float, Field(ge=0.5, lt=1), BeforeValidator(_level)]
Rate = Annotated[Number, AfterValidator(_rate)]
Volatility = Annotated[Number, AfterValidator(_volatility)]
Flag = Annotated[bool, WithJsonSchema({"enum": [0, 1, False, True]})]
Day = Annotated[date, BeforeValidator(_day)]
Name = Annotated[str, BeforeValidator(_name)]
File = Annotated[str, BeforeValidator(_path)]
FileOrSource = Annotated[str, BeforeValidator(_path_or_source)]
Currency = Annotated[str, AfterValidator(_currency)]
Tenor = Annotated[float, BeforeValidator(_tenor), WithJsonSchema({"type": "string"})]
ImpliedVol = Annotated[
    Annotated[Volatility, NUMBER] | Annotated[File, TEXT], Discriminator(number_or_text)
]
Moneyness = Annotated[Positive, Field(le=10)]
Maturity = Annotated[Positive, Field(le=100)]


def tagged_union(key: str, classes: Mapping[str, type[Section]], default: str = "") -> Any:
    """Build the type whose section is chosen by the value of `key`, in any letter case."""
    tags = {c: f"<{'|'.join(n for n in classes if classes[n] is c)}>" for c in classes.values()}

    def choose(given: Any) -> str:
        name = given.get(key, default) if isinstance(given, dict) else getattr(given, key, default)
        name = str(name).strip().lower()
        return tags[classes[name]] if name in classes else f"<{name}>"

    choose.__name__ = key
    choices = tuple(Annotated[section, Tag(tag)] for section, tag in tags.items())
    return Annotated[Union[choices], Discriminator(choose)]  # noqa: UP007


def check_order(end: date | None, info: ValidationInfo, start_key: str) -> date | None:
    """Refuse an end that is before its start. This is for the validator of the end."""
    start = info.data.get(start_key)
    if start and end and start > end:
        raise ValueError(f"must not be before {start_key}, {start}. Swap or correct the two dates.")
    return end


def parse_day(value: object, name: str) -> date | None:
    """Read a date that is given as the argument `name`, and not in a config."""
    try:
        return None if value is None else _day(value)
    except ValueError as error:
        raise InputError(f"{name} is {value}, but {error}") from None
