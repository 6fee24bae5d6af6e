"""A test plan: base configs, and named cases that override parts of them."""

from collections import Counter
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import Discriminator, Field, model_validator

from varengine.config.document import read_document
from varengine.config.fields import MAPPING, SINGLE, File, Located, Name, Section, shape
from varengine.config.loading import validate
from varengine.config.market import ALIASES
from varengine.methods.param_config import ParamConfig
from varengine.positions.data_config import DataConfig

MAX_CASES = 1000

Base = Annotated[
    Annotated[File, SINGLE] | Annotated[dict[str, Any], MAPPING],
    Discriminator(lambda value: "<mapping>" if shape(value) == "<mapping>" else "<single>"),
]


class Case(Section):
    name: Name
    data_config: dict[str, Any] = Field(default_factory=dict)
    param_config: dict[str, Any] = Field(default_factory=dict)


class SuiteConfig(Section):
    data_config: Base = Field(default_factory=dict)
    param_config: Base = Field(default_factory=dict)
    cases: Annotated[tuple[Case, ...], Field(min_length=1, max_length=MAX_CASES)]

    @model_validator(mode="after")
    def _distinct_names(self) -> Self:
        for name, count in Counter(case.name for case in self.cases).items():
            if count > 1:
                raise ValueError(f"two cases are named {name}. Give each its own name.")
        return self


class Plan:
    """A suite file. A path is relative to the file that it is written in."""

    def __init__(self, path: Path) -> None:
        self.path = path
        suite = validate(SuiteConfig, read_document(path), str(path), path.parent)
        self.cases = suite.cases
        self._data, self._params = map(self._base, (suite.data_config, suite.param_config))

    def _base(self, base: str | dict[str, Any]) -> tuple[dict[str, Any], Path]:
        if isinstance(base, dict):
            return base, self.path.parent
        return read_document(Path(base)), Path(base).parent

    def configs(self, case: Case) -> tuple[DataConfig, ParamConfig]:
        (data, data_folder), (params, param_folder) = self._data, self._params
        changes = _renamed(_located(case.data_config, self.path.parent))
        return (
            DataConfig.load(_merged(_renamed(data), changes), folder=data_folder),
            ParamConfig.load(_merged(params, case.param_config), folder=param_folder),
        )


def _renamed(data: dict[str, Any]) -> dict[str, Any]:
    return {
        key if ALIASES.get(key, key) in data else ALIASES[key]: value for key, value in data.items()
    }


def _located(value: Any, folder: Path) -> Any:
    if isinstance(value, dict):
        return {key: _located(item, folder) for key, item in value.items()}
    if isinstance(value, list):
        return [_located(item, folder) for item in value]
    return Located(value, folder) if isinstance(value, str) else value


def _merged(base: dict[str, Any], changes: dict[str, Any]) -> dict[str, Any]:
    """Mappings merge, anything else replaces, and null takes a key out."""
    merged = dict(base)
    for key, value in changes.items():
        if value is None:
            merged.pop(key, None)
        elif isinstance(value, dict) and isinstance(base.get(key), dict):
            merged[key] = _merged(base[key], value)
        else:
            merged[key] = value
    return merged
