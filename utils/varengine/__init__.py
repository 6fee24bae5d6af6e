"""Value at Risk and Expected Shortfall for multi-asset portfolios, with backtests."""

from importlib import import_module
from typing import TYPE_CHECKING

from varengine.base.errors import InputError, MarketDataError, VarEngineError
from varengine.base.version import __version__

if TYPE_CHECKING:
    from varengine.base.findings import Finding
    from varengine.engine.backtester import Backtest, BacktestCreator
    from varengine.engine.model import VaRModel
    from varengine.engine.run import Run
    from varengine.market.files.price_file import read_prices
    from varengine.methods.param_config import ParamConfig
    from varengine.positions.data_config import DataConfig
    from varengine.store.history.reading import History, read_history

__all__ = [
    "Backtest",
    "BacktestCreator",
    "DataConfig",
    "Finding",
    "History",
    "InputError",
    "MarketDataError",
    "ParamConfig",
    "Run",
    "VaRModel",
    "VarEngineError",
    "__version__",
    "read_history",
    "read_prices",
]

# Loaded on first use, so that `varengine --help` need not wait for pandas.
_HOMES = {
    "Backtest": "engine.backtester",
    "BacktestCreator": "engine.backtester",
    "DataConfig": "positions.data_config",
    "Finding": "base.findings",
    "History": "store.history.reading",
    "ParamConfig": "methods.param_config",
    "Run": "engine.run",
    "VaRModel": "engine.model",
    "read_history": "store.history.reading",
    "read_prices": "market.files.price_file",
}


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module 'varengine' has no attribute {name!r}")
    return getattr(import_module(f"varengine.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
