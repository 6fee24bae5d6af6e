"""param_config: the models, and what is done with their forecasts."""

from collections import Counter
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal, Self

from pydantic import Discriminator, Field, PrivateAttr, model_validator

from varengine.base.errors import InputError
from varengine.base.text import listing, suggest
from varengine.config.alerts import Alert
from varengine.config.fields import (
    ANY_CASE,
    MAPPING,
    SINGLE,
    Decay,
    Flag,
    Positive,
    Section,
    Whole,
    shape,
    tagged_union,
)
from varengine.config.frequency import DAILY, Frequency
from varengine.config.loading import Config, Source
from varengine.config.rules import AnyRule
from varengine.config.settings import BacktestConfig, DiagnosticsConfig, Limit, RiskConfig, Stress
from varengine.methods.historical import HistoricalSpec
from varengine.methods.monte_carlo import MonteCarloSpec, Paths
from varengine.methods.parametric import ParametricSpec
from varengine.methods.registry import METHODS, spec_of
from varengine.methods.shared.gaussian import Assumption
from varengine.methods.spec import MAX_WINDOW, ModelSpec
from varengine.positions.data_config import DataConfig

MAX_MODELS = 200
_CLASSIC_FLAGS = ("param_model", "hist_model", "mc_model")

if TYPE_CHECKING:
    AnySpec = ModelSpec
else:
    AnySpec = tagged_union("method", {name: spec_of(name) for name in METHODS})


class ParametricConfig(Section):
    assumption: Assumption | None = None
    """Default: gbm where it applies, else normal."""


class MonteCarloConfig(ParametricConfig):
    n_paths: Paths = 10_000


class ParamConfig(Config):
    """The models and their settings."""

    kind: ClassVar[str] = "param_config"

    risk_config: RiskConfig = Field(default_factory=RiskConfig)
    tradedays: Annotated[Whole, Field(ge=100, le=366)] = 252
    """Trading days in a year."""
    calib_window: Positive = 5
    """Years of returns behind param and mc."""
    calib_lambda: Decay = 0.9989
    calib_weighting: Annotated[Literal["unweighting", "exponential"], ANY_CASE] = "unweighting"
    param_model: Flag = True
    """Run the parametric model, named param. Default: 0 when models is given."""
    param_config: ParametricConfig = Field(default_factory=ParametricConfig)
    hist_model: Flag = True
    """Run the historical model, named hist. Default: 0 when models is given."""
    hist_window: Positive = 5
    """Years of returns behind hist."""
    mc_model: Flag = True
    """Run the Monte Carlo model, named mc. Default: 0 when models is given."""
    mc_config: MonteCarloConfig = Field(default_factory=MonteCarloConfig)
    models: Annotated[tuple[AnySpec, ...], Field(max_length=MAX_MODELS)] = ()
    """Further models."""
    seed: Annotated[Whole, Field(ge=0, lt=2**63)] = 0
    plot_figure: Flag = True
    """Draw the figures."""
    save_output: Flag = True
    """Write the workbooks. The run folder is always saved."""
    keep_runs: Annotated[Whole, Field(ge=1)] | None = None
    """Remove all but this many runs from the output folder. Default: keep them all."""
    backtest: BacktestConfig = Field(default_factory=BacktestConfig)
    diagnostics: Annotated[
        Annotated[Flag, SINGLE] | Annotated[DiagnosticsConfig, MAPPING],
        Discriminator(lambda value: "<mapping>" if shape(value) == "<mapping>" else "<single>"),
    ] = False
    """Test the returns for normality, independence and constant variance."""
    stress: tuple[Stress, ...] = ()
    limits: tuple[Limit, ...] = ()
    rules: tuple[AnyRule, ...] = ()
    """The checks that the book is reported under: ucits, sec_18f4 or frtb."""
    alerts: tuple[Alert, ...] = ()
    """Who is told of a breach, a failed control or a failed run. It needs the extra alerts."""
    _frequency: Frequency = PrivateAttr(DAILY)

    @model_validator(mode="before")
    @classmethod
    def _classic_flags(cls, given: Any) -> Any:
        if isinstance(given, dict) and "models" in given:
            return dict.fromkeys(_CLASSIC_FLAGS, False) | given
        return given

    @model_validator(mode="after")
    def _models_fit(self) -> Self:
        names = [spec.name for spec in self.specs]
        if not names:
            raise ValueError(
                "no model is switched on. Set param_model, hist_model or mc_model to 1, "
                "or list models."
            )
        for what, given in (("models", names), ("stress tests", [s.name for s in self.stress])):
            for name, count in Counter(given).items():
                if count > 1:
                    raise ValueError(f"two {what} are named {name}. Give each its own name.")
        risk = self.risk_config
        tail = 1 - min(risk.var_percentile, risk.es_percentile, *risk.levels)
        for spec in self.specs:
            spec.check(risk.horizon, tail)
        named = [("a limit", limit.model) for limit in self.limits]
        for what, model in named + [(f"the rule {rule.rule}", rule.model) for rule in self.rules]:
            if model not in (None, *names):
                raise ValueError(
                    f"{what} names the model {model}, but the models are "
                    f"{listing(names)}.{suggest(str(model), names)}"
                )
        for name, count in Counter(rule.rule for rule in self.rules).items():
            if count > 1:
                raise ValueError(f"rules has {name} twice. Keep one.")
        return self

    def at(self, frequency: Frequency) -> Self:
        """The same settings for data of this frequency, whose periods the years are counted in."""
        if frequency == self._frequency:
            return self
        params, risk = self.model_copy(), self.risk_config
        params._frequency = frequency
        try:
            for spec in params.specs:
                spec.check(risk.horizon, 1 - min(risk.var_percentile, risk.es_percentile))
        except ValueError as error:
            raise InputError(f"{self.origin}: with {frequency.name} data, {error}") from None
        return params

    @property
    def periods_per_year(self) -> int:
        return self.tradedays if self._frequency.daily else self._frequency.per_year

    def _days(self, key: str) -> int:
        years: float = getattr(self, key)
        days = round(years * self.periods_per_year)
        if not 2 <= days <= MAX_WINDOW or years > 100:
            raise ValueError(
                f"{key} is {years:g}, which is {days:,} {self._frequency.period}s. "
                "It is in years: use 1 for a year, or 0.25 for a quarter."
            )
        return days

    @property
    def calibration(self) -> ParametricSpec:
        """The classic parametric model, whose window and decay are also those of calib_vol."""
        return ParametricSpec(
            name="param",
            window=self._days("calib_window"),
            decay=self.calib_lambda if self.calib_weighting == "exponential" else 1.0,
            assumption=self.param_config.assumption,
            vol_risk=False,
        )

    @property
    def specs(self) -> tuple[ModelSpec, ...]:
        """Every model to run: the classic three that are switched on, then the list."""
        calibration = self.calibration
        classic: list[ModelSpec] = [calibration] if self.param_model else []
        if self.hist_model:
            window = self._days("hist_window")
            classic.append(HistoricalSpec(name="hist", window=window, vol_risk=False))
        if self.mc_model:
            shared = calibration.model_dump(include={"window", "decay", "vol_risk"})
            classic.append(MonteCarloSpec(name="mc", **shared, **self.mc_config.model_dump()))
        return (*classic, *self.models)

    def spec_named(self, name: str | None) -> ModelSpec:
        """With no name, the first."""
        return next(spec for spec in self.specs if name in (None, spec.name))

    @property
    def stresses_volatility(self) -> bool:
        """Stressed VaR moves it, unless every model has been told not to."""
        return len(self.specs) > len(self.models) or any(s.moves_volatility for s in self.models)

    @property
    def diagnostic_settings(self) -> DiagnosticsConfig | None:
        if isinstance(self.diagnostics, bool):
            return DiagnosticsConfig() if self.diagnostics else None
        return self.diagnostics


def load_configs(
    data_config: Source | DataConfig, param_config: Source | ParamConfig
) -> tuple[DataConfig, ParamConfig]:
    """Validate both configs, and report the problems of both at once."""
    problems = []
    try:
        data = DataConfig.load(data_config)
    except InputError as error:
        problems.append(str(error))
    try:
        params = ParamConfig.load(param_config)
    except InputError as error:
        problems.append(str(error))
    if problems:
        raise InputError("\n".join(problems))
    return data, params.at(data.sampling)
