"""Which model each method's name stands for."""

from typing import Any

from varengine.models.base import Model
from varengine.models.historical import Historical
from varengine.models.monte_carlo import MonteCarlo
from varengine.models.parametric import Parametric

METHODS: dict[str, type[Model[Any]]] = {
    "parametric": Parametric,
    "monte_carlo": MonteCarlo,
    "historical": Historical,
}
