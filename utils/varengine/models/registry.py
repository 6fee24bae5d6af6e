"""Which model each method's name stands for."""

from typing import Any

from varengine.models.base import Model
from varengine.models.evt import Evt
from varengine.models.filtered import Filtered
from varengine.models.garch import Garch
from varengine.models.historical import Historical
from varengine.models.monte_carlo import MonteCarlo
from varengine.models.parametric import Parametric
from varengine.models.variance_covariance import VarianceCovariance

METHODS: dict[str, type[Model[Any]]] = {
    "parametric": Parametric,
    "monte_carlo": MonteCarlo,
    "historical": Historical,
    "variance_covariance": VarianceCovariance,
    "garch": Garch,
    "evt": Evt,
    "filtered": Filtered,
}
