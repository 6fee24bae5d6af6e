"""The forecasting methods. Schemas, the calculator and property tests follow from this list."""

from collections.abc import Iterator, Mapping
from pkgutil import resolve_name
from typing import TYPE_CHECKING, Any, get_args

if TYPE_CHECKING:
    from varengine.methods.base import Model
    from varengine.methods.spec import ModelSpec

# Each method's name, which is its module's too, and its model. The recommended one is first.
_MODELS = {
    "adaptive": "Adaptive",
    "filtered": "Filtered",
    "historical": "Historical",
    "parametric": "Parametric",
    "monte_carlo": "MonteCarlo",
    "variance_covariance": "VarianceCovariance",
    "garch": "Garch",
    "evt": "Evt",
}
RECOMMENDED = next(iter(_MODELS))
CALCULATOR_DEFAULT = "filtered"
"""Scripts that name no method rely on it, so it does not follow the recommendation."""


class _Methods(Mapping[str, "type[Model[Any]]"]):
    """Loads a model when it is asked for, so that `--help` can list them without NumPy."""

    def __getitem__(self, name: str) -> "type[Model[Any]]":
        model: type[Model[Any]] = resolve_name(f"varengine.methods.{name}:{_MODELS[name]}")
        return model

    def __iter__(self) -> Iterator[str]:
        return iter(_MODELS)

    def __len__(self) -> int:
        return len(_MODELS)


METHODS = _Methods()


def spec_of(name: str) -> "type[ModelSpec]":
    """Return the class of a method's settings, which is its model's type argument."""
    spec: type[ModelSpec] = get_args(vars(METHODS[name])["__orig_bases__"][0])[0]
    return spec
