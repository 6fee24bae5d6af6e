"""One question for the calculator, and the two configs that ask it."""

import re
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from varengine.config.fields import ANY_CASE, Amount, Currency, Level, Name, Whole
from varengine.config.settings import DateRange, Horizon
from varengine.methods.registry import CALCULATOR_DEFAULT, METHODS, spec_of
from varengine.methods.spec import Window
from varengine.numerics.tail import QuantileRule

if TYPE_CHECKING:
    Method = str
else:
    Method = Literal[tuple(METHODS)]
_UNITS = {"": 1, "k": 1e3, "m": 1e6, "mm": 1e6, "million": 1e6, "bn": 1e9, "billion": 1e9}
_AMOUNT = re.compile(r"([-+]?(?:\d{1,3}(?:[,_ ]\d{3})+|\d+)(?:\.\d+)?(?:e[-+]?\d+)?) ?([a-z]*)")


def _amount(value: object) -> object:
    if not isinstance(value, str):
        return value
    match = _AMOUNT.fullmatch(value.strip().lower())
    if not match or match[2] not in _UNITS:
        raise ValueError("must be an amount, such as 250000, 250,000 or 100m.")
    return float(re.sub("[,_ ]", "", match[1])) * _UNITS[match[2]]


def _percentage(value: object) -> object:
    match = re.fullmatch(r"(\d+(?:\.\d+)?) ?%", str(value).strip())
    return round(float(match[1]) / 100, 12) if match else value


class Question(DateRange):
    """Asks for the risk of one holding. With no `window`, `start` to `end` is the window."""

    weights: Annotated[dict[Name, Amount], Field(min_length=1)]
    """Each ticker's share of the value; negative for a short."""
    value: Annotated[Amount, BeforeValidator(_amount)] = 1_000_000
    confidence: Annotated[Level, BeforeValidator(_percentage)] = 0.99
    horizon: Horizon = 1
    window: Window | None = None
    method: Annotated[Method, ANY_CASE] = CALCULATOR_DEFAULT
    quantile: Annotated[QuantileRule, ANY_CASE] | None = None
    ddof: Annotated[Whole, Field(ge=0, le=1)] | None = None
    history_file: str | None = None
    currency: Currency | None = None

    @model_validator(mode="after")
    def _fits_together(self) -> Self:
        for key in ("quantile", "ddof"):
            if getattr(self, key) is not None and key not in spec_of(self.method).model_fields:
                method = " or ".join(name for name in METHODS if key in spec_of(name).model_fields)
                raise ValueError(f"{key} belongs to the method {method}. Choose that, or drop it.")
        if not self.value:
            raise ValueError("value is 0. Give the amount held, negative for a short position.")
        if abs((total := sum(map(abs, self.weights.values()))) - 1) > 1e-6:
            raise ValueError(f"The weights add up to {total:.2%}, ignoring signs. Make that 100%.")
        return self

    def data_config(self) -> dict[str, Any]:
        config = {
            "use_history": int(self.history_file is not None),
            "history_file": self.history_file,
            # As the window's first day, start leaves the prices before it to the backtest.
            "datastart": self.window and self.start and str(self.start),
            "dataend": self.end and str(self.end),
            "base_currency": self.currency,
            "positions": [{"ticker": t, "value": w * self.value} for t, w in self.weights.items()],
        }
        return {key: value for key, value in config.items() if value is not None}

    def param_config(self, window: int) -> dict[str, Any]:
        levels = {"var_percentile": self.confidence, "es_percentile": self.confidence}
        model = self.model_dump(include={"method", "quantile", "ddof"}, exclude_none=True)
        return {
            "risk_config": {"horizon": self.horizon, **levels},
            "models": [{**model, "window": window}],
        }
