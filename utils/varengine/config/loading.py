"""Validates configs that come as files, mappings or objects."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, ClassVar, Self, TypeAlias, TypeVar

from pydantic import Field, PrivateAttr, ValidationError

from varengine.base.errors import InputError
from varengine.config.document import read_document
from varengine.config.fields import Section
from varengine.config.messages import explain

Source: TypeAlias = str | os.PathLike[str] | Mapping[str, Any]
AnySection = TypeVar("AnySection", bound=Section)


def validate(
    section: type[AnySection], given: Mapping[str, Any], origin: str = "", folder: Path = Path()
) -> AnySection:
    """Build a section, or raise every problem at once, each on a line that starts `origin`."""
    try:
        return section.model_validate(dict(given), context={"folder": folder})
    except ValidationError as error:
        lines = (f"{origin}: {line}" if origin else line for line in explain(error, section))
        raise InputError("\n".join(lines)) from None


class Config(Section):
    """A whole config, which remembers where it came from for messages and relative paths."""

    kind: ClassVar[str]

    json_schema: str | None = Field(None, alias="$schema", exclude=True)
    """For editors; ignored."""
    _origin: str = PrivateAttr("")
    _folder: Path = PrivateAttr(Path())

    @property
    def origin(self) -> str:
        """What messages call this config."""
        return self._origin or self.kind

    @property
    def folder(self) -> Path:
        return self._folder

    @classmethod
    def load(cls, source: Source | Self, *, folder: Path = Path(), origin: str = "") -> Self:
        """Validate a config. `folder` and `origin` stand in for the file of a mapping."""
        if isinstance(source, cls):
            return source
        if isinstance(source, str | os.PathLike):
            path = Path(source)
            source, folder, origin = read_document(path), path.parent, str(path)
        if not isinstance(source, Mapping):
            raise InputError(f"{cls.kind} must be a path or a dict, not {type(source).__name__}.")
        cls._require_own_kind(source, origin or cls.kind)
        config = validate(cls, source, origin or cls.kind, folder)
        config._origin, config._folder = origin, folder
        return config

    @classmethod
    def _require_own_kind(cls, given: Mapping[str, Any], origin: str) -> None:
        own = len(given.keys() & cls.model_fields.keys())
        others = Config.__subclasses__()
        for other in others:
            others.extend(other.__subclasses__())
            keys = [key for key in given if key in set(other.model_fields) - set(cls.model_fields)]
            if other.kind != cls.kind and len(keys) > max(own, len(given) / 2):
                raise InputError(
                    f"{origin}: this is given as the {cls.kind}, but has the keys of a "
                    f"{other.kind}, such as {keys[0]}. The two configs seem to be swapped."
                )
