"""The settings of each forecasting method."""

from typing import Annotated, Any, Literal, Self

from pydantic import Discriminator, Field, Tag, model_validator

from varengine.config.fields import (
    ANY_CASE,
    NUMBER,
    TEXT,
    Decay,
    Flag,
    Name,
    Number,
    Section,
    Whole,
    number_or_text,
)

MAX_PATHS = 2_000_000
MAX_WINDOW = 50_000
DEFAULT_WINDOW = 1000

Assumption = Annotated[Literal["gbm", "normal"], ANY_CASE]
Paths = Annotated[Whole, Field(ge=100, le=MAX_PATHS)]
Window = Annotated[Whole, Field(ge=2, le=MAX_WINDOW)]
QuantileRule = Literal["empirical", "linear", "unbiased"]


class ModelSpec(Section):
    """What every model has."""

    method: str
    name: Name = ""
    """Its name in the results. Default: the method."""
    window: Window = DEFAULT_WINDOW
    """The number of daily returns that a forecast looks back on."""

    @model_validator(mode="before")
    @classmethod
    def _named(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        method = cls.model_fields["method"].default
        return {"name": method, **given, "method": method}

    def check_horizon(self, horizon: int) -> None:
        """Raise a ValueError if the model cannot forecast this far."""


class ScenarioSpec(ModelSpec):
    """A model that replays the window's returns over the horizon."""

    def check_horizon(self, horizon: int) -> None:
        if self.window <= horizon:
            raise ValueError(
                f"model {self.name} has a {self.window}-day window, too short for a {horizon}-day "
                "horizon. Lengthen the window."
            )


class GaussianSpec(ModelSpec):
    """A model whose stocks follow geometric Brownian motions."""

    assumption: Assumption | None = None
    """gbm: the book's value is one GBM. normal: each stock is. Default: gbm where it applies."""
    decay: Decay = 1.0
    """Each day's weight relative to the next; 1 weighs the window equally."""


class ParametricSpec(GaussianSpec):
    method: Literal["parametric"] = "parametric"


class MonteCarloSpec(GaussianSpec):
    method: Literal["monte_carlo"] = "monte_carlo"
    n_paths: Paths = 10_000


class HistoricalSpec(ScenarioSpec):
    method: Literal["historical"] = "historical"
    decay: Decay = 1.0
    """Each day's weight relative to the next; 1 weighs the window equally."""
    quantile: QuantileRule = "empirical"
    changes: Literal["relative", "absolute"] = "relative"
    """Replay price ratios, or price differences."""
    scaling: Literal["overlapping", "sqrt", "non_overlapping"] = "overlapping"
    """How daily prices give scenarios for a longer horizon."""
    vol_risk: Flag = False
    """Move implied volatilities too."""

    @model_validator(mode="after")
    def _weights_fit_the_rule(self) -> Self:
        if self.decay < 1 and self.quantile != "empirical":
            raise ValueError(
                f"the {self.quantile} quantile needs equal weights. Use historical with "
                "quantile empirical, or with decay 1."
            )
        return self

    def check_horizon(self, horizon: int) -> None:
        if self.scaling != "sqrt":
            super().check_horizon(horizon)


class VarianceCovarianceSpec(ModelSpec):
    method: Literal["variance_covariance"] = "variance_covariance"
    decay: Annotated[
        Annotated[Decay, NUMBER] | Annotated[Literal["fit"], TEXT], Discriminator(number_or_text)
    ] = 1.0
    """1 weighs the window equally; fit chooses it by likelihood."""
    mean: Flag = True
    """Include the window's mean P&L."""
    returns: Literal["simple", "log"] = "simple"
    ddof: Annotated[Whole, Field(ge=0, le=1)] = 1
    """The variance is divided by window - ddof, at decay 1."""
    distribution: Literal["normal", "unbiased_normal", "t"] = "normal"
    dof: Annotated[Number, Field(gt=2, le=1000)] | None = None
    """The degrees of freedom of t. Default: matched to the window's kurtosis."""

    @model_validator(mode="after")
    def _fits_together(self) -> Self:
        if self.dof is not None and self.distribution != "t":
            raise ValueError("dof belongs to the t distribution. Set distribution to t.")
        if self.decay == "fit" and self.window < 50:
            raise ValueError("decay: fit needs a window of 50 days or more. Or give a decay.")
        return self


class GarchSpec(ModelSpec):
    method: Literal["garch"] = "garch"
    asymmetric: Flag = False
    """GJR-GARCH: losses may raise volatility more than gains."""
    distribution: Literal["normal", "t", "empirical"] = "normal"
    refit_every: Annotated[Whole, Field(ge=1, le=MAX_WINDOW)] = 21
    """Trading days between fits."""

    @model_validator(mode="after")
    def _enough_to_fit(self) -> Self:
        if self.window < 100:
            raise ValueError(
                f"garch cannot be fitted to {self.window} days. Use a window of 100 or more, "
                "or variance_covariance with a decay."
            )
        return self


class EvtSpec(ScenarioSpec):
    method: Literal["evt"] = "evt"
    tail_fraction: Annotated[Number, Field(gt=0, le=0.5)] = 0.1
    """The share of the window's losses that the Pareto tail is fitted to."""

    def check_horizon(self, horizon: int) -> None:
        if (self.window - horizon + 1) * self.tail_fraction < 10:
            raise ValueError(
                f"model {self.name} has fewer than 10 losses to fit its tail to. "
                "Raise window or tail_fraction, or use filtered."
            )


class FilteredSpec(ScenarioSpec):
    method: Literal["filtered"] = "filtered"
    vol_risk: Flag = False
    """Move implied volatilities too."""


def _method(given: Any) -> str:
    method = given.get("method", "") if isinstance(given, dict) else getattr(given, "method", "")
    return f"<{str(method).strip().lower()}>"


AnySpec = Annotated[
    Annotated[ParametricSpec, Tag("<parametric>")]
    | Annotated[MonteCarloSpec, Tag("<monte_carlo>")]
    | Annotated[HistoricalSpec, Tag("<historical>")]
    | Annotated[VarianceCovarianceSpec, Tag("<variance_covariance>")]
    | Annotated[GarchSpec, Tag("<garch>")]
    | Annotated[EvtSpec, Tag("<evt>")]
    | Annotated[FilteredSpec, Tag("<filtered>")],
    Discriminator(_method),
]
